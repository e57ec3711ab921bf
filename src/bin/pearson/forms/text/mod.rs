//! Tables in text. The first lines decide dialect, start and columns; every later line is held to them.

mod body;
mod dialect;
mod fields;
mod lines;
mod rows;

pub(crate) use fields::{Decimal, Delimiter, without_comment};
pub(crate) use lines::Lines;
pub(super) use lines::is_text;

use super::{Element, Request, Source, invalid, pieces, quote};
use body::Line;
use rows::Rows;
use std::io;

/// How far to look before deciding, and so the longest preamble.
const SURVEY_LINES: usize = 4096;
const SURVEY_BYTES: usize = 4 << 20;

pub(super) fn open(mut lines: Lines, request: &Request) -> io::Result<Source> {
    let mut head = read_head(&mut lines, request.skip_rows.unwrap_or(0))?;
    let Some(body) = dialect::detect(&head, request)? else {
        return match head.iter().rfind(|(_, line)| !without_comment(line).is_empty()) {
            Some((number, line)) => Err(invalid(format!(
                "found no row of numbers up to line {number}: {}",
                quote(line)
            ))),
            None if !head.is_empty() => {
                Err(invalid(format!("found only comments in the first {} lines", head.len())))
            }
            None => Ok(Source::new(Element::F64, Box::new(io::empty()))),
        };
    };
    let start = body.start(&head);
    let survey = body.survey(&head, start);
    let first = head[start].0;
    let columns =
        survey.choose(request).map_err(|error| invalid(format!("line {first}: {error}")))?;
    let heading = head[..start].iter().rfind(|(_, line)| !without_comment(line).is_empty());
    let suspect = match heading {
        Some((number, line)) => {
            Some(format!("line {number}, {}, was taken for a heading", quote(line)))
        }
        None => body
            .counts_columns(&body.dialect.split(&head[start].1))
            .then(|| format!("if line {first} is a heading, give --skip-rows {first}")),
    };
    survey.announce(&columns, request, heading.map(|_| first));
    let mut rows = Rows::new(body, &survey, columns, request.notify);
    let mut lines = head.split_off(start).into_iter().map(Ok).chain(lines).fuse();
    let bytes = pieces(move |piece| {
        while piece.is_empty() {
            let Some((number, line)) = lines.next().transpose()? else {
                rows.finish();
                break;
            };
            rows.read(number, &line, piece).inspect_err(|_| piece.clear())?;
        }
        Ok(())
    });
    Ok(Source { suspect, ..Source::new(Element::F64, bytes) })
}

fn read_head(lines: &mut Lines, skip: u64) -> io::Result<Vec<Line>> {
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < SURVEY_LINES && bytes < SURVEY_BYTES {
        let Some((number, line)) = lines.next().transpose()? else { break };
        if number > skip && !line.trim().is_empty() {
            bytes += line.len();
            head.push((number, line));
        }
    }
    Ok(head)
}
