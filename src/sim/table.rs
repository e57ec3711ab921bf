//! The one reader of tables of measured cells.
//!
//! No column is left out in silence. It is used, or names a cell, or is the same in every row. Any other is
//! asked about if it may be a count or a spread, and otherwise reported.

use super::columns::{
    ADVICE, ColumnRoles, Role, count_known, is_unread, known_headings, lacks_spread, role,
};
use super::level::Cell;
use crate::text::{Field, Line, Options, Row, TextTable, quote, without_comment};
use core::num::NonZero;
use std::collections::HashMap;
use std::string::{String, ToString};
use std::{borrow::ToOwned, format, io, vec::Vec};

/// Limits on the number of read times and on the bytes in a name, which bound the memory that a wrong column can take.
const MOST_READ_TIMES: usize = 10_000;
const LONGEST_READ_TIME: usize = 200;

/// Each read time in order of first appearance, with the cells of each level.
#[derive(Default)]
pub(super) struct Measurements {
    pub(super) times: Vec<(String, Vec<Vec<Cell>>)>,
    indices: HashMap<String, usize>,
    addresses: HashMap<String, NonZero<u32>>,
    /// The headings of the columns that vary, and were not used.
    pub(super) ignored: Vec<String>,
}

impl Measurements {
    pub(super) fn add(
        &mut self,
        level: u8,
        time: &str,
        cell @ Cell { mean, deviation, count, .. }: Cell,
    ) -> Result<(), String> {
        if !(mean.is_finite() && deviation.is_finite() && deviation >= 0.0) {
            return Err(format!(
                "level {level} at read time {time} is {mean} ± {deviation}: both must be finite, and the second not negative"
            ));
        }
        if !(count.is_finite() && count >= 0.0) {
            return Err(format!("level {level} at read time {time} has the count {count}"));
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

    /// Addresses are numbered as they first appear.
    pub(super) fn address(&mut self, name: &str) -> Option<NonZero<u32>> {
        if !self.addresses.contains_key(name) {
            self.addresses.insert(name.into(), NonZero::new(self.addresses.len() as u32 + 1)?);
        }
        self.addresses.get(name).copied()
    }

    pub(super) fn read(
        lines: impl Iterator<Item = io::Result<Line>> + Send + 'static,
    ) -> Result<Self, String> {
        let table = TextTable::open(lines, &Options::default(), &known_headings())
            .map_err(|error| error.to_string())?;
        let (mut table, mut reader) = (table.ok_or("there are no rows")?, None::<CellsParser>);
        let (mut names, mut units) = (commented_headings(&table).unwrap_or_default(), Vec::new());
        while let Some(row) = table.next_row().map_err(|error| error.to_string())? {
            let at = |problem: String| format!("line {}: {problem}", row.number);
            let texts = || row.fields.iter().map(|field| field.text);
            let has_numbers = row.fields.iter().any(|field| field.number().is_some());
            if reader.is_none() && (!has_numbers || row.is_above && count_known(&names) == 0) {
                let texts = Vec::from_iter(texts().map(ToOwned::to_owned));
                if count_known(&names) == 0 || count_known(&texts) > 1 {
                    (names, units) = (texts, Vec::new());
                } else {
                    units = texts;
                }
            } else if !texts().eq(&names) {
                match &mut reader {
                    Some(reader) => reader,
                    None => {
                        reader.insert(CellsParser::new(names.clone(), &units, &row).map_err(at)?)
                    }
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

    fn are_times_numbers(&self) -> bool {
        self.times.iter().all(|(time, _)| time.replace(',', ".").parse::<f64>().is_ok())
    }

    fn lacks_a_level(&self) -> bool {
        let q = self.times.iter().map(|(_, levels)| levels.len()).max().unwrap_or(0);
        self.levels().filter(|cells| !cells.is_empty()).count() < q * self.times.len()
    }

    /// Whether the rows may be moments or a histogram: each level has one row, or its rows are sorted by value, as bins
    /// are. If the fullest level has two to four rows, they are too few for bins.
    fn may_be_summary(&self) -> bool {
        let is_sorted = |cells: &[Cell]| {
            cells.is_sorted_by(|a, b| a.mean < b.mean) || cells.is_sorted_by(|a, b| a.mean > b.mean)
        };
        let most = self.levels().map(<[_]>::len).max().unwrap_or(0);
        !(2..5).contains(&most) && self.levels().all(is_sorted)
    }
}

/// Headings behind a comment mark, as `numpy.savetxt` writes them. Unlike prose, they have a field for each column and
/// at least two known names, and either all are known or the first is the level.
fn commented_headings(table: &TextTable) -> Option<Vec<String>> {
    let comments = table.top().rev().filter(|(_, line)| without_comment(line).is_empty());
    let split = |(_, line): &Line| {
        let line = line.trim_start_matches(['#', '%', '/', ' ']);
        let mark = ['\t', ';', ','].into_iter().find(|&mark| line.contains(mark)).unwrap_or(' ');
        let names = line.split(mark).map(str::trim).filter(|name| !name.is_empty());
        Vec::from_iter(names.map(String::from))
    };
    comments.map(split).find(|names| {
        let known = count_known(names);
        names.len() == table.body.shape.len()
            && known > 1
            && (known == names.len() || matches!(role(&names[0]), Some((Role::Level, _))))
    })
}

struct CellsParser {
    columns: ColumnRoles,
    /// The columns that together name a cell.
    address: Vec<usize>,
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

impl CellsParser {
    fn new(mut names: Vec<String>, units: &[String], first: &Row) -> Result<Self, String> {
        for (name, unit) in names.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
            *name = format!("{name} ({unit})");
        }
        let width = first
            .fields
            .iter()
            .rposition(|field| !field.text.is_empty())
            .map_or(0, |last| last + 1);
        let columns = ColumnRoles::find(names, width)?;
        let unused = (0..columns.roles.len())
            .filter(|&column| columns.roles[column].is_none())
            .map(|column| {
                let first = first.fields.get(column).map_or("", |field| field.text).into();
                Unused { column, first, varies: false, is_numeric: true }
            });
        Ok(Self {
            unused: unused.collect(),
            address: columns.address(),
            columns,
            found: Measurements::default(),
        })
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
        if self.found.times.first().is_some_and(|first| first.0.is_empty() != time.is_empty()) {
            return Err("some rows have a read time and some have none: give it in each".into());
        }
        let is_percent = |role| field(role).is_some_and(|field| field.text.ends_with('%'));
        if is_percent(Role::Deviation) && !is_percent(Role::Value) {
            return Err(wrong(Role::Deviation, "in the unit of the mean"));
        }
        let address = Vec::from_iter(
            self.address
                .iter()
                .map(|&column| row.fields.get(column).map_or("", |field| field.text)),
        );
        let cell = Cell {
            mean: field(Role::Value)
                .and_then(Field::quantity)
                .ok_or_else(|| wrong(Role::Value, "a finite number"))?,
            deviation: size(Role::Deviation)?
                .or(size(Role::Variance)?.map(f64::sqrt))
                .unwrap_or(0.0),
            count: size(Role::Count)?.unwrap_or(1.0),
            address: Some(address.join("\n"))
                .filter(|_| !address.is_empty())
                .and_then(|name| self.found.address(&name)),
        };
        self.found.add(level, &time, cell)?;
        if self.found.times.len() > MOST_READ_TIMES {
            return Err(format!("there are more read times than the limit of {MOST_READ_TIMES}"));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Measurements, String> {
        let (ColumnRoles { names, .. }, found) = (&self.columns, &self.found);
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
        let ask = |name: &str| {
            Err(format!(
                "the column {} may change what the values mean: {ADVICE}. Head it note to have it ignored",
                quote(name)
            ))
        };
        for (column, name) in names.iter().enumerate() {
            let is_in_doubt = match (role(name), self.columns.roles[column]) {
                // Numbers after the values are read times only if they divide the table as those would.
                (None, Some(Role::Time)) => {
                    Some(column) > self.columns.of(Role::Value)
                        && found.are_times_numbers()
                        && (lacks_something || found.lacks_a_level())
                }
                (None, Some(Role::Value))
                    if !has_spread && found.levels().all(|cells| cells.len() < 2) =>
                {
                    return Err(lacks_spread(name));
                }
                // Moments are left out only beside single reads.
                (Some((Role::Deviation | Role::Variance, _)), Some(Role::Label)) => lacks_something,
                _ => false,
            };
            if is_in_doubt {
                return ask(name);
            }
        }
        for Unused { column, varies, is_numeric, .. } in self.unused {
            let name = &names[column];
            if is_numeric && lacks_something
                || !has_spread && is_unread(name) && (varies || is_numeric)
            {
                return ask(name);
            }
            self.found.ignored.extend(varies.then(|| name.clone()));
        }
        Ok(self.found)
    }
}
