//! Which delimiter and decimal mark a file uses.

use super::body::Body;
use super::fields::Line;
use super::fields::{Dialect, FieldKind, without_comment};
use super::options::{Column, Decimal, Delimiter, Options};
use super::problem::{invalid, quote};
use std::collections::BTreeMap;
use std::io;
use std::{format, vec::Vec};

/// The body of the dialect that reads most rows alike. Ties go to plain numbers, to the earlier
/// delimiter, and to points.
pub(crate) fn detect(
    lines: &[Line],
    options: &Options,
    headings: &[&str],
) -> io::Result<Option<Body>> {
    let known = options.delimiter.or_else(|| delimiter_around(headings, lines));
    let mut bodies = Vec::new();
    for &decimal in [Decimal::Point, Decimal::Comma]
        .iter()
        .filter(|&&decimal| options.decimal.is_none_or(|given| given == decimal))
    {
        for &delimiter in
            Delimiter::ALL.iter().filter(|&&delimiter| known.is_none_or(|given| given == delimiter))
        {
            bodies.extend(Body::find(Dialect { delimiter, decimal }, lines));
        }
    }
    // Commas do both jobs only where the numbers are in quotes.
    let is_quoted = lines.last().is_some_and(|(_, line)| line.contains('"'));
    bodies.retain(|body| {
        is_quoted
            || body.dialect != Dialect { delimiter: Delimiter::Comma, decimal: Decimal::Comma }
    });
    let Some(mut best) = (0..bodies.len()).rev().max_by_key(|&index| {
        (bodies[index].score, bodies[index].shape.contains(&FieldKind::Number))
    }) else {
        return Ok(None);
    };

    let rival = |test: fn(&Body) -> bool| {
        bodies.iter().position(|body| {
            test(body)
                && 4 * body.score > bodies[best].score
                && 2 * body.rows > bodies[best].rows
                && bodies[best].shape.len() <= 2
                && !bodies[best].shape.contains(&FieldKind::Stamp)
        })
    };
    let pairs = rival(|body| {
        body.dialect.delimiter == Delimiter::Comma && body.shape == [FieldKind::Number; 2]
    });
    let fractions =
        rival(|body| body.dialect.decimal == Decimal::Comma && body.shape == [FieldKind::Number]);
    if let (Some(pairs), Some(fractions)) = (pairs, fractions) {
        best = if are_fractions(&bodies[pairs], &bodies[fractions], lines, options)? {
            fractions
        } else {
            pairs
        };
    }
    let body = bodies.swap_remove(best);
    if options.decimal.is_none() {
        check_thousands(&body, lines)?;
    }
    Ok(Some(body))
}

/// The delimiter that separates one of the known headings from its neighbours, in the first lines.
fn delimiter_around(headings: &[&str], lines: &[Line]) -> Option<Delimiter> {
    let marks = Delimiter::ALL
        .iter()
        .copied()
        .filter(|&delimiter| delimiter != Delimiter::Space && !headings.is_empty());
    marks.into_iter().find(|&delimiter| {
        lines.iter().take(64).any(|(_, line)| {
            let fields =
                Dialect { delimiter, decimal: Decimal::Point }.split(without_comment(line));
            fields.len() > 1
                && fields.iter().any(|field| {
                    headings.iter().any(|heading| field.text.eq_ignore_ascii_case(heading))
                })
        })
    })
}

/// Whether lines such as `3,25` are one number or two.
fn are_fractions(
    pairs: &Body,
    fractions: &Body,
    lines: &[Line],
    options: &Options,
) -> io::Result<bool> {
    let start = pairs.start(lines);
    let (survey, data) = (pairs.survey(lines, start), &lines[start..]);
    let halves =
        || data.iter().filter_map(|(_, line)| without_comment(line).trim().split_once(','));
    // No one writes an integer as 05 or -0.
    let is_no_pair = |(whole, part): (&str, &str)| {
        whole == "-0"
            || part.starts_with('0') && part[1..].starts_with(|c: char| c.is_ascii_digit())
    };
    if fractions.rows < pairs.rows {
        Ok(false)
    } else if halves().any(is_no_pair) {
        Ok(true)
    } else if survey.is_axis(0)
        || !survey.headers.is_empty()
        || matches!(options.column, Some(Column::Number(2..) | Column::All))
    {
        Ok(false)
    } else if !fractions.survey(lines, fractions.start(lines)).headers.is_empty()
        || 10 * pairs.rows < 9 * fractions.rows
    {
        Ok(true)
    } else {
        let (number, line) = &data[0];
        Err(invalid(format!(
            "line {number}: {} is one number with a decimal comma, or two numbers. Say which with --decimal comma or --delimiter comma",
            quote(line)
        )))
    }
}

/// Refuses a column such as `987` and `1,024`, where the mark may just as well group thousands.
fn check_thousands(body: &Body, lines: &[Line]) -> io::Result<()> {
    #[derive(Default)]
    struct Evidence<'a> {
        grouped: Option<(u64, &'a str)>,
        has_hundreds: bool,
        has_other_fraction: bool,
    }
    let (mark, name) =
        if body.dialect.decimal == Decimal::Comma { (',', "comma") } else { ('.', "point") };
    let mut columns = BTreeMap::<usize, Evidence>::new();
    for (number, line) in &lines[body.start(lines)..] {
        let fields = body.dialect.split(without_comment(line));
        for (column, field) in
            fields.iter().enumerate().filter(|(_, field)| field.kind == FieldKind::Number)
        {
            // A lone line is one series.
            let seen = columns.entry(if body.rows == 1 { 0 } else { column }).or_default();
            let digits = field.text.trim_start_matches(['-', '+']);
            match digits.split_once(mark) {
                None => seen.has_hundreds |= digits.len() == 3,
                Some((whole, part))
                    if part.len() == 3 && whole.len() <= 3 && !whole.starts_with('0') =>
                {
                    seen.grouped.get_or_insert((*number, field.text));
                }
                Some(_) => seen.has_other_fraction = true,
            }
        }
    }
    let mut doubtful =
        columns.values().filter(|seen| seen.has_hundreds && !seen.has_other_fraction);
    doubtful.find_map(|seen| seen.grouped).map_or(Ok(()), |(number, text)| {
        Err(invalid(format!(
            "line {number}: the {name} in {} may mark decimals or thousands. Give --decimal {name}, \
             or save the file without thousands separators",
            quote(text)
        )))
    })
}
