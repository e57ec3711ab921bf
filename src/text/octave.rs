//! Octave saves several variables in one text file, each under the comments `# name:` and `# type:`.

use super::fields::Line;
use super::options::{Column, Options};
use super::problem::{invalid, quote};
use std::io;
use std::{format, string::String};

/// Passes on the variable that `--column` names, or the only one. Other lines become empty.
#[derive(Default)]
pub(crate) struct Variables {
    wanted: Option<String>,
    /// The name that the previous line announced, if any.
    announced: Option<String>,
    current: Option<String>,
    has_found: bool,
}

impl Variables {
    pub(crate) fn new(options: &Options) -> Self {
        let wanted =
            if let Some(Column::Name(name)) = &options.column { Some(name.clone()) } else { None };
        Self { wanted, ..Self::default() }
    }

    /// Whether `--column` has named a variable, and so no column.
    pub(crate) fn has_found(&self) -> bool {
        self.has_found
    }

    pub(crate) fn filter(&mut self, (number, line): Line) -> io::Result<Line> {
        let announced = std::mem::replace(
            &mut self.announced,
            line.strip_prefix("# name: ").map(|name| name.trim().into()),
        );
        if let Some(name) = announced.filter(|_| line.starts_with("# type: ")) {
            if let (None, Some(earlier)) = (&self.wanted, &self.current) {
                let (name, earlier) = (quote(&name), quote(earlier));
                return Err(invalid(format!(
                    "line {}: the variable {name} follows {earlier}. Name one with --column",
                    number - 1
                )));
            }
            self.current = Some(name);
            self.has_found |= self.current == self.wanted;
        }
        let is_other =
            self.wanted.is_some() && self.current.is_some() && self.current != self.wanted;
        Ok((number, if is_other { String::new() } else { line }))
    }
}
