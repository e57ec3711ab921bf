//! The one reader of tables of measured cells.
//!
//! No column is left out in silence. It is used, or names a cell, or is the same in every row. Any other is
//! asked about if it may be a count or a spread, and otherwise reported.

use super::columns::{ADVICE, Columns, Role, is_unread, known_headings, role};
use crate::text::{Field, Line, Options, Row, Table, quote};
use std::collections::HashMap;
use std::string::{String, ToString};
use std::{borrow::ToOwned, format, io, vec::Vec};

const MOST_READ_TIMES: usize = 10_000;
const LONGEST_READ_TIME: usize = 200;

/// So many cells that read as a Gaussian. A single read is one cell, and has no deviation.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) mean: f64,
    pub(super) deviation: f64,
    pub(super) count: f64,
}

/// Each read time in order of first appearance, with the cells of each level.
#[derive(Default)]
pub(super) struct Measurements {
    pub(super) times: Vec<(String, Vec<Vec<Cell>>)>,
    indices: HashMap<String, usize>,
    /// The headings of the columns that vary, and were not used.
    pub(super) ignored: Vec<String>,
}

impl Measurements {
    pub(super) fn add(
        &mut self,
        level: u8,
        time: &str,
        cell @ Cell { mean, deviation, count }: Cell,
    ) -> Result<(), String> {
        if !(mean.is_finite() && deviation.is_finite() && deviation >= 0.0) {
            return Err(format!(
                "level {level} at read time {time} is {mean} ± {deviation}: both must be finite, and the second not negative"
            ));
        }
        if !self.indices.contains_key(time) {
            self.indices.insert(time.into(), self.times.len());
            self.times.push((time.into(), Vec::new()));
        }
        let (levels, level) = (&mut self.times[self.indices[time]].1, usize::from(level));
        levels.resize(levels.len().max(level + 1), Vec::new());
        levels[level].extend((count > 0.0).then_some(cell));
        Ok(())
    }

    pub(super) fn read(
        lines: impl Iterator<Item = io::Result<Line>> + Send + 'static,
    ) -> Result<Self, String> {
        let table = Table::open(lines, &Options::default(), &known_headings())
            .map_err(|error| error.to_string())?;
        let (mut table, mut names, mut reader) =
            (table.ok_or("there are no rows")?, Vec::new(), None::<Reader>);
        while let Some(row) = table.next_row().map_err(|error| error.to_string())? {
            let at = |problem: String| format!("line {}: {problem}", row.number);
            let (texts, known) = (
                || row.fields.iter().map(|field| field.text),
                |name: &&str| role(name).is_some_and(|found| found.0 != Role::Label),
            );
            let are_known = names.iter().map(String::as_str).any(|name| known(&name));
            let has_numbers = row.fields.iter().any(|field| field.number().is_some());
            if reader.is_none() && (!has_numbers || row.is_above && !are_known) {
                if !are_known || texts().filter(known).count() > 1 {
                    names = texts().map(ToOwned::to_owned).collect();
                }
            } else if !texts().eq(&names) {
                match &mut reader {
                    Some(reader) => reader,
                    None => reader.insert(Reader::new(names.clone(), &row).map_err(at)?),
                }
                .read(&row)
                .map_err(at)?;
            }
        }
        reader.ok_or("there are no rows")?.finish()
    }

    fn levels(&self) -> impl Iterator<Item = &[Cell]> + Clone {
        self.times.iter().flat_map(|(_, levels)| levels).map(Vec::as_slice)
    }

    /// Whether each level has one row, or several in the order of their values, as bins are.
    fn may_be_summary(&self) -> bool {
        let is_sorted = |cells: &[Cell]| {
            cells.is_sorted_by(|a, b| a.mean < b.mean) || cells.is_sorted_by(|a, b| a.mean > b.mean)
        };
        let most = self.levels().map(<[_]>::len).max().unwrap_or(0);
        !(2..5).contains(&most) && self.levels().all(is_sorted)
    }
}

struct Reader {
    columns: Columns,
    unused: Vec<Unused>,
    found: Measurements,
}

/// What has been seen of a column that is not understood.
struct Unused {
    column: usize,
    first: String,
    varies: bool,
    is_numeric: bool,
}

impl Reader {
    fn new(names: Vec<String>, first: &Row) -> Result<Self, String> {
        let width = first
            .fields
            .iter()
            .rposition(|field| !field.text.is_empty())
            .map_or(0, |last| last + 1);
        let columns = Columns::find(names, width)?;
        let unused = (0..columns.roles.len())
            .filter(|&column| columns.roles[column].is_none())
            .map(|column| {
                let first = first.fields.get(column).map_or("", |field| field.text).into();
                Unused { column, first, varies: false, is_numeric: true }
            });
        Ok(Self { unused: unused.collect(), columns, found: Measurements::default() })
    }

    fn read(&mut self, row: &Row) -> Result<(), String> {
        let width = self.columns.roles.len();
        if row.fields.iter().skip(width).any(|field| !field.text.is_empty()) {
            return Err(format!("it has more than {width} fields"));
        }
        for unused in &mut self.unused {
            let field = row.fields.get(unused.column);
            unused.varies |= field.map_or("", |field| field.text) != unused.first;
            unused.is_numeric &= field.and_then(Field::quantity).is_some();
        }
        let field = |role: Role| row.fields.get(self.columns.of(role)?);
        let wrong = |role: Role, what: &str| {
            format!("{} is not {what}", quote(field(role).map_or("", |field| field.text)))
        };
        let size = |role: Role| {
            let value = || field(role).and_then(Field::quantity).filter(|&value| value >= 0.0);
            self.columns
                .of(role)
                .map(|_| value().ok_or_else(|| wrong(role, "a finite number of at least 0")))
                .transpose()
        };
        let level = field(Role::Level)
            .and_then(Field::number)
            .filter(|&level| f64::from(level as u8) == level);
        let level = level.ok_or_else(|| wrong(Role::Level, "a level from 0 to 255"))? as u8;
        let time = self
            .columns
            .of(Role::Time)
            .map_or(Some("all".into()), |_| field(Role::Time).map(Field::unescaped));
        let time = time.filter(|time| time.len() <= LONGEST_READ_TIME);
        let time = time.ok_or_else(|| {
            wrong(Role::Time, &format!("a read time of at most {LONGEST_READ_TIME} bytes"))
        })?;
        let cell = Cell {
            mean: field(Role::Value)
                .and_then(Field::quantity)
                .ok_or_else(|| wrong(Role::Value, "a finite number"))?,
            deviation: size(Role::Deviation)?
                .or(size(Role::Variance)?.map(f64::sqrt))
                .unwrap_or(0.0),
            count: size(Role::Count)?.unwrap_or(1.0),
        };
        self.found.add(level, &time, cell)?;
        if self.found.times.len() > MOST_READ_TIMES {
            return Err(format!("there are more read times than the limit of {MOST_READ_TIMES}"));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Measurements, String> {
        let (Columns { names, .. }, found) = (&self.columns, &self.found);
        let has_spread =
            self.columns.of(Role::Deviation).or(self.columns.of(Role::Variance)).is_some();
        let are_whole = || found.levels().flatten().all(|cell| cell.deviation.fract() == 0.0);
        if names.is_empty()
            && has_spread
            && are_whole()
            && found.levels().any(|cells| cells.len() > 2)
        {
            return Err(format!("the fourth column may be a count or a deviation: {ADVICE}"));
        }
        let lacks_something =
            !has_spread && self.columns.of(Role::Count).is_none() && found.may_be_summary();
        for Unused { column, varies, is_numeric, .. } in self.unused {
            let name = &names[column];
            if is_numeric && lacks_something
                || !has_spread && is_unread(name) && (varies || is_numeric)
            {
                return Err(format!(
                    "the column {} may change what the values mean: {ADVICE}. Head it note to have it ignored",
                    quote(name)
                ));
            }
            self.found.ignored.extend(varies.then(|| name.clone()));
        }
        Ok(self.found)
    }
}
