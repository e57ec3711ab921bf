//! Tables of measured cells.

use crate::failure::Failure;
use crate::files::Input;
use pearson_codes::forms::{Field, Lines, Request, Row, Table, quote};
use pearson_codes::sim::MeasuredCells;
use pearson_codes::sim::headings::{HEADINGS, role};
use std::collections::HashSet;
use std::io;
use std::path::Path;

pub(crate) const CELLS_HELP: &str = "Real cells: tlc_nand, phase_change, or a table with the columns level, read_time and value, or level, read_time, mean and sd";

const MOST_MIB: u64 = 256;
const MOST_LINES: usize = 1 << 23;
const MOST_READ_TIMES: usize = 10_000;
const LONGEST_READ_TIME: usize = 200;

/// The cells of a table at the wanted read times, or at all. A file goes before a published table of
/// its name.
pub(crate) fn read_cells(path: &Path, wanted: &[String]) -> Result<Vec<MeasuredCells>, Failure> {
    let name = path.to_string_lossy();
    let published = (!path.is_file())
        .then(|| MeasuredCells::published(&name.trim_end_matches(".csv").replace('-', "_")));
    let mut times = match published.flatten() {
        Some(times) => times,
        None if name != "-" && !path.exists() => {
            let known = MeasuredCells::PUBLISHED.join(" and ");
            return Err(Failure::file(
                name,
                format_args!("there is no such file, and the tables known by name are {known}"),
            ));
        }
        None => {
            let Input { name, bytes, .. } = Input::open(Some(path))?;
            let request = Request::for_table(path);
            let lines = Lines::open_bounded(bytes, &request, MOST_MIB, MOST_LINES);
            lines
                .and_then(|lines| read_table(lines, &request))
                .map_err(|error| Failure::file(&name, error))?
        }
    };
    let known: Vec<&str> = times.iter().map(MeasuredCells::read_time).collect();
    if let Some(wanted) = wanted.iter().find(|wanted| !known.contains(&wanted.as_str())) {
        return Err(Failure::Usage(format!(
            "{name} has no read time {wanted:?}, only {}",
            known.join(", ")
        )));
    }
    times.retain(|cells| {
        wanted.is_empty() || wanted.iter().any(|wanted| wanted == cells.read_time())
    });
    Ok(times)
}

fn read_table(lines: Lines, request: &Request) -> io::Result<Vec<MeasuredCells>> {
    let mut table = Table::open(lines, request, &HEADINGS.concat())?
        .ok_or_else(|| io::Error::other("there are no rows"))?;
    let (mut names, mut columns, mut times) = (Vec::new(), None, HashSet::new());
    let mut next = || {
        while let Some(row) = table.next_row()? {
            let at = |problem: String| io::Error::other(format!("line {}: {problem}", row.number));
            let are_known = names.iter().any(|name: &String| role(name).is_some());
            let has_numbers = row.fields.iter().any(|field| field.number().is_some());
            if columns.is_none() && (!has_numbers || row.is_above && !are_known) {
                let headings = Vec::from_iter(row.fields.iter().map(|field| field.text.to_owned()));
                if !are_known || headings.iter().filter_map(|name| role(name)).count() > 1 {
                    names = headings;
                }
            } else if !row.fields.iter().map(|field| field.text).eq(&names) {
                let columns = match &columns {
                    Some(columns) => columns,
                    None => columns.insert(Columns::find(&names, &row).map_err(at)?),
                };
                let cell = columns.read(&row).map_err(at)?;
                if !times.contains(&cell.1)
                    && times.insert(cell.1.clone())
                    && times.len() > MOST_READ_TIMES
                {
                    return Err(at(format!(
                        "there are more read times than the limit of {MOST_READ_TIMES}"
                    )));
                }
                return Ok(Some(cell));
            }
        }
        Ok(None)
    };
    let mut error = None;
    let cells = MeasuredCells::from_moments(std::iter::from_fn(|| {
        next().unwrap_or_else(|cause| error.replace(cause).and(None))
    }));
    error.map_or(cells.map_err(io::Error::other), Err)
}

struct Columns {
    /// As in [`HEADINGS`].
    by_role: [Option<usize>; 4],
    width: usize,
}

impl Columns {
    /// Columns without a known heading take the roles that are left, in order, if there are just so many.
    fn find(names: &[String], first: &Row) -> Result<Self, String> {
        let width = first
            .fields
            .iter()
            .rposition(|field| !field.text.is_empty())
            .map_or(0, |last| last + 1);
        let names = if names.len() < width { &[] } else { names };
        let name = |column: usize| names.get(column).map(|name| name.to_lowercase());
        let mut by_role = [None; 4];
        for (column, role) in
            names.iter().enumerate().filter_map(|(column, name)| Some((column, role(name)?)))
        {
            let rank = |column: usize| {
                HEADINGS[role]
                    .iter()
                    .position(|known| name(column).as_deref() == Some(known))
                    .unwrap_or(usize::MAX)
            };
            by_role[role] = Some(
                by_role[role].filter(|&earlier| rank(earlier) <= rank(column)).unwrap_or(column),
            );
        }
        let is_index = |column: usize| {
            name(column).is_some_and(|name| ["", "index", "unnamed: 0"].contains(&&*name))
        };
        let spare = Vec::from_iter(
            (0..width).filter(|&column| !by_role.contains(&Some(column)) && !is_index(column)),
        );
        let has_moments =
            name(by_role[2].unwrap_or(2)).is_none_or(|name| name.starts_with(['m', 'μ', 'µ']));
        by_role[3] = by_role[3].filter(|_| has_moments || by_role[2].is_none());
        let mut open = Vec::from_iter((0..4).filter(|&role| by_role[role].is_none()));
        open.retain(|&role| {
            role < 3
                || has_moments
                    && spare.len() == by_role.iter().filter(|column| column.is_none()).count()
        });
        if open.len() == spare.len() {
            open.into_iter().zip(spare).for_each(|(role, column)| by_role[role] = Some(column));
        } else if !open.is_empty() && (open != [1] || !spare.is_empty()) {
            return Err("cannot tell the columns: head them level, read_time and value, or level, read_time, mean and sd".into());
        }
        Ok(Self { by_role, width: width.max(names.len()) })
    }

    fn read(&self, row: &Row) -> Result<(u8, String, f64, f64), String> {
        if row.fields.iter().skip(self.width).any(|field| !field.text.is_empty()) {
            return Err(format!("it has more than {} fields", self.width));
        }
        let field = |role: usize| row.fields.get(self.by_role[role]?);
        let wrong = |role: usize, what: &str| {
            format!("{} is not {what}", quote(field(role).map_or("", |field| field.text)))
        };
        let quantity = |role: usize| {
            field(role).and_then(Field::quantity).ok_or_else(|| wrong(role, "a finite number"))
        };
        let level =
            field(0).and_then(Field::number).filter(|&level| f64::from(level as u8) == level);
        let level = level.ok_or_else(|| wrong(0, "a level from 0 to 255"))? as u8;
        let time = if self.by_role[1].is_some() {
            field(1).map(Field::unescaped)
        } else {
            Some("all".into())
        };
        let time = time.filter(|time| time.len() <= LONGEST_READ_TIME);
        let time = time.ok_or_else(|| {
            wrong(1, &format!("a read time of at most {LONGEST_READ_TIME} bytes"))
        })?;
        Ok((level, time, quantity(2)?, self.by_role[3].map_or(Ok(0.0), |_| quantity(3))?))
    }
}
