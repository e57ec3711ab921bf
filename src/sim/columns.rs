//! What each column of a table of measured cells is for.

use crate::text::quote;
use std::{format, string::String, vec::Vec};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Level,
    Time,
    Value,
    Mean,
    Deviation,
    Variance,
    Count,
    /// It names a cell or a row, and says nothing of it.
    Label,
}

/// The plainest heading of each role comes first.
const HEADINGS: [(Role, &[&str]); 8] = [
    (Role::Level, &["level", "symbol", "state"]),
    (Role::Time, &["read_time", "read_time_or_condition", "condition", "time"]),
    (Role::Value, &["value"]),
    (Role::Mean, &["mean", "mu", "μ", "µ", "average", "avg"]),
    (Role::Deviation, &["sd", "std", "stdev", "stddev", "std_dev", "deviation", "sigma", "σ"]),
    (Role::Variance, &["variance", "var"]),
    (
        Role::Count,
        &[
            "count",
            "counts",
            "cells",
            "cell_count",
            "n_cells",
            "num_cells",
            "number_of_cells",
            "frequency",
            "freq",
            "occurrences",
            "weight",
            "probability",
        ],
    ),
    (
        Role::Label,
        &[
            "",
            "index",
            "unnamed:_0",
            "id",
            "address",
            "addr",
            "cell",
            "cell_id",
            "row",
            "col",
            "column",
            "note",
            "comment",
        ],
    ),
];
/// A heading with one of these words changes the meaning of the values in a way that is not read.
const UNREAD: [&str; 12] = [
    "err",
    "error",
    "se",
    "sem",
    "stderr",
    "fwhm",
    "iqr",
    "spread",
    "width",
    "cdf",
    "cumulative",
    "unit",
];

pub(super) const ADVICE: &str = "head the columns level, read_time and value, with count for a histogram; or level, read_time, mean and sd or variance";

pub(super) fn known_headings() -> Vec<&'static str> {
    HEADINGS[..6].iter().flat_map(|(_, names)| names.iter().copied()).collect()
}

/// A heading as [`HEADINGS`] would spell it, and its unit.
fn spelling(heading: &str) -> (String, &str) {
    let (name, unit) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
    (
        name.trim().to_lowercase().replace([' ', '-', '.'], "_"),
        unit.trim_end_matches([')', ']']).trim(),
    )
}

pub(super) fn is_unread(heading: &str) -> bool {
    spelling(heading).0.split('_').any(|word| UNREAD.contains(&word))
}

/// A heading's role, and how plainly it names that: the less the plainer.
pub(super) fn role(heading: &str) -> Option<(Role, usize)> {
    let find = |roles: &[(Role, &[&str])], name: &str| {
        roles
            .iter()
            .find_map(|(role, names)| Some((*role, names.iter().position(|known| *known == name)?)))
    };
    let name = spelling(heading).0;
    // `vth_mean` is a mean, but `cycle_count` is no count of cells.
    let by_word = || {
        let mut roles = name.split('_').filter_map(|word| find(&HEADINGS[1..6], word));
        roles
            .next_back()
            .filter(|last| roles.all(|other| other.0 == last.0 || other.0 == Role::Value))
    };
    find(&HEADINGS, &name)
        .or_else(|| Some((by_word().filter(|_| !is_unread(heading))?.0, usize::MAX)))
}

pub(super) struct Columns {
    /// `None` for a column that is not understood.
    pub(super) roles: Vec<Option<Role>>,
    /// Empty if the table has no headings.
    pub(super) names: Vec<String>,
}

impl Columns {
    /// Columns without a known heading take the roles that are left, in order, if there are just so many.
    pub(super) fn find(mut names: Vec<String>, width: usize) -> Result<Self, String> {
        names.truncate(if names.len() < width { 0 } else { usize::MAX });
        let claims = Vec::from_iter(names.iter().map(|name| role(name)));
        let mut roles = std::vec![None; width.max(names.len())];
        for (column, &(role, rank)) in
            claims.iter().enumerate().filter_map(|(column, claim)| Some((column, claim.as_ref()?)))
        {
            let is_better = |(other, claim): (usize, &Option<(Role, usize)>)| {
                claim.is_some_and(|claim| claim.0 == role && (claim.1, other) < (rank, column))
            };
            roles[column] =
                (role == Role::Label || !claims.iter().enumerate().any(is_better)).then_some(role);
        }
        let mut columns = Self { roles, names };
        let is_missing = |role: &Role| {
            columns.of(*role).is_none()
                && (*role != Role::Value || columns.of(Role::Mean).is_none())
        };
        let mut open =
            Vec::from_iter([Role::Level, Role::Time, Role::Value].into_iter().filter(is_missing));
        let spare = Vec::from_iter((0..width).filter(|&column| columns.roles[column].is_none()));
        open.extend((columns.names.is_empty() && width == 4).then_some(Role::Deviation));
        if open.len() == spare.len() {
            open.into_iter()
                .zip(spare)
                .for_each(|(role, column)| columns.roles[column] = Some(role));
        } else if !open.is_empty() && (open != [Role::Time] || !spare.is_empty()) {
            return Err(format!("cannot tell the columns: {ADVICE}"));
        }
        columns.settle_moments()?;
        Ok(columns)
    }

    pub(super) fn of(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&own| own == Some(role))
    }

    /// Leaves a value, and at most one measure of its spread.
    fn settle_moments(&mut self) -> Result<(), String> {
        let spread = self.of(Role::Deviation).or(self.of(Role::Variance));
        let (value, mean) = (self.of(Role::Value), self.of(Role::Mean));
        if let (None, Some(mean), None) = (value, mean, spread) {
            let name = quote(&self.names[mean]);
            return Err(format!(
                "{name} has no sd or variance beside it. If its rows are single reads, head it value"
            ));
        }
        // Beside single reads, moments only repeat them.
        let spread = spread.filter(|_| value.is_none() || mean.is_none());
        for (column, role) in self.roles.iter_mut().enumerate() {
            *role = match *role {
                Some(Role::Mean) if value.is_none() => Some(Role::Value),
                Some(Role::Mean | Role::Deviation | Role::Variance) if Some(column) != spread => {
                    Some(Role::Label)
                }
                other => other,
            };
        }
        let unit = |role| {
            Some(spelling(self.names.get(self.of(role)?)?).1).filter(|unit| !unit.is_empty())
        };
        match (unit(Role::Value), unit(Role::Deviation)) {
            (own, Some(other)) if own.map_or(other == "%", |own| own != other) => Err(format!(
                "the deviation is in {}: give it in the unit of the mean",
                quote(other)
            )),
            _ => Ok(()),
        }
    }
}
