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
    /// A column that only identifies a cell or a row.
    Label,
}

/// The known headings of each role. Where two columns claim a role, the earlier heading here wins.
const HEADINGS: [(Role, &[&str]); 8] = [
    (Role::Level, &["level", "symbol", "state"]),
    (Role::Time, &["read_time", "read_time_or_condition", "condition", "time"]),
    (Role::Value, &["value"]),
    (Role::Mean, &["mean", "mu", "μ", "µ", "average", "avg"]),
    (
        Role::Deviation,
        &[
            "sd",
            "std",
            "stdev",
            "stddev",
            "std_dev",
            "standard_deviation",
            "deviation",
            "sigma",
            "σ",
        ],
    ),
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
/// Words in a heading that change the meaning of the values in a way that this reader does not support.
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

pub(super) fn lacks_spread(heading: &str) -> String {
    let name = quote(heading);
    format!("{name} has no sd or variance beside it. If its rows are single reads, head it value")
}

pub(super) fn known_headings() -> Vec<&'static str> {
    HEADINGS[..6].iter().flat_map(|(_, names)| names.iter().copied()).collect()
}

/// A heading without its unit, as [`HEADINGS`] would spell it.
fn spelling(heading: &str) -> String {
    let name = heading.split(['(', '[']).next().unwrap_or("");
    name.trim().to_lowercase().replace([' ', '-', '.'], "_")
}

/// All the words of a heading, with those of its unit.
fn words(heading: &str) -> impl Iterator<Item = String> {
    let words = heading.split(|c: char| !c.is_alphanumeric() && c != '%');
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

pub(super) fn is_unread(heading: &str) -> bool {
    spelling(heading).split('_').any(|word| UNREAD.contains(&word))
}

/// A heading's role, and its rank among that role's headings. The lower rank wins.
pub(super) fn role(heading: &str) -> Option<(Role, usize)> {
    let find = |roles: &[(Role, &[&str])], name: &str| {
        roles
            .iter()
            .find_map(|(role, names)| Some((*role, names.iter().position(|known| *known == name)?)))
    };
    let name = spelling(heading);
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

/// How many of these headings name a column that is read.
pub(super) fn count_known(headings: &[String]) -> usize {
    headings.iter().filter_map(|name| role(name)).filter(|found| found.0 != Role::Label).count()
}

pub(super) struct ColumnRoles {
    /// `None` for a column that is not understood.
    pub(super) roles: Vec<Option<Role>>,
    /// Empty if the table has no headings.
    pub(super) names: Vec<String>,
}

impl ColumnRoles {
    /// Assigns the roles. Columns without a known heading take those that are left, in order, if their numbers match.
    pub(super) fn find(mut names: Vec<String>, width: usize) -> Result<Self, String> {
        if names.len() < width {
            if count_known(&names) > 1 {
                return Err(format!("it has {width} fields under {} headings", names.len()));
            }
            names.clear();
        }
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
        // A table needs no read time.
        if open == [Role::Time, Role::Value] && spare.len() == 1 {
            open.remove(0);
        }
        if open.len() == spare.len() {
            open.into_iter()
                .zip(spare)
                .for_each(|(role, column)| columns.roles[column] = Some(role));
        } else if !open.is_empty() && (open != [Role::Time] || !spare.is_empty()) {
            return Err(format!("cannot tell the columns: {ADVICE}"));
        }
        columns.settle_moments()?;
        columns.check_scales()?;
        Ok(columns)
    }

    pub(super) fn of(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&own| own == Some(role))
    }

    /// The columns that together name a cell. A heading `row` counts only beside `col`, since alone it may just number
    /// the lines.
    pub(super) fn address(&self) -> Vec<usize> {
        let find =
            |names: &[&str]| self.names.iter().position(|name| names.contains(&&*spelling(name)));
        let place = find(&["row"]).zip(find(&["col", "column"])).map(<[usize; 2]>::from);
        find(&["address", "addr", "cell", "cell_id"])
            .into_iter()
            .chain(place.into_iter().flatten())
            .collect()
    }

    /// Leaves a value, and at most one measure of its spread.
    fn settle_moments(&mut self) -> Result<(), String> {
        let spread = self.of(Role::Deviation).or(self.of(Role::Variance));
        let (value, mean) = (self.of(Role::Value), self.of(Role::Mean));
        if let (None, Some(mean), None) = (value, mean, spread) {
            return Err(lacks_spread(&self.names[mean]));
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
        Ok(())
    }

    /// The heading of a spread or a count may add to its name only what the value's heading says too.
    /// So `vth_sd (V)` goes with `vth_mean (V)`, but `sd_mV`, `3 sigma` and `count (log)` are in doubt.
    fn check_scales(&self) -> Result<(), String> {
        let heading = |role| self.names.get(self.of(role)?);
        let shared = Vec::from_iter(heading(Role::Value).into_iter().flat_map(|name| words(name)));
        for &(role, names) in &HEADINGS[4..7] {
            let Some(heading) = heading(role) else { continue };
            let is_plain = |word: &String| {
                let word = match role {
                    // Its unit is squared.
                    Role::Variance => word.trim_end_matches(['2', '²']),
                    Role::Count => word.trim_end_matches('%'),
                    _ => word,
                };
                word.is_empty()
                    || shared.iter().any(|other| other == word)
                    || names.iter().flat_map(|name| name.split('_')).any(|own| own == word)
            };
            if !words(heading).all(|word| is_plain(&word)) {
                return Err(format!(
                    "{} may be on a scale of its own: convert it if so, and head it {}",
                    quote(heading),
                    names[0]
                ));
            }
        }
        Ok(())
    }
}
