//! What happens to the cells' values on their way to being read. Each kind of stage has a file, and a line in `KINDS`.

mod clock;
mod columns;
mod lowpass;
mod neighbours;
mod noise;
mod wander;

use crate::Error;
use crate::sim::SimError;
use crate::sim::random::Random;
use core::{fmt, str::FromStr};
use std::{boxed::Box, string::String, vec::Vec};

const KINDS: &[&StageKind] = &[
    &neighbours::KIND,
    &columns::KIND,
    &wander::OFFSET,
    &wander::GAIN,
    &noise::KIND,
    &clock::KIND,
    &lowpass::KIND,
];

struct StageKind {
    /// Its name, a colon, and the names of its numbers.
    form: &'static str,
    /// One line, for the command's help.
    help: &'static str,
    /// Checks the stage's numbers, and returns its rate: the values that come out for each that goes in.
    check: fn(&[f64]) -> Result<f64, SimError>,
    start: fn(&[f64], Random) -> Filter,
}

/// A running stage. It replaces a block of values by its output, and is told whether the block is the last. It may hold
/// values back until then, but its whole output must not depend on how the input was divided.
pub(super) type Filter = Box<dyn FnMut(&mut Vec<f64>, bool) + Send>;

impl StageKind {
    fn name(&self) -> &'static str {
        self.form.split_once(':').map_or(self.form, |(name, _)| name)
    }

    fn with(&'static self, numbers: &[f64]) -> Result<Stage, SimError> {
        Ok(Stage { kind: self, rate: (self.check)(numbers)?, numbers: numbers.into() })
    }
}

/// A disturbance that a [`Channel`](super::Channel) applies to the cells' values. Amounts are in levels.
///
/// As text it is the name of its constructor, a colon, and its numbers apart by commas. 15% is 0.15.
///
/// ```
/// use pearson_codes::sim::{Channel, Stage};
///
/// let channel = Channel::gaussian(0.0)?.then(Stage::neighbours(0.5, 0.0)?)?.then("clock:2,0".parse()?)?;
/// assert_eq!(channel.record(4, &[2, 0, 1, 1], 0)?, [2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.5, 1.5]);
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone)]
pub struct Stage {
    kind: &'static StageKind,
    numbers: Vec<f64>,
    /// The values that come out for each that goes in.
    pub(super) rate: f64,
}

impl Stage {
    /// Not part of the interface: each kind's form as text, and what it does.
    #[doc(hidden)]
    pub fn kinds() -> impl Iterator<Item = [&'static str; 2]> {
        KINDS.iter().map(|kind| [kind.form, kind.help])
    }

    pub(super) fn start(&self, random: Random) -> Filter {
        (self.kind.start)(&self.numbers, random)
    }
}

impl FromStr for Stage {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        let (name, numbers) = text.split_once(':').unwrap_or((text, ""));
        let is_named =
            |kind: &&&StageKind| kind.name() == name.trim().to_lowercase().replace('-', "_");
        let kind = KINDS.iter().find(is_named).ok_or_else(|| {
            let known = KINDS.iter().map(|kind| kind.name()).collect();
            Error::UnknownName { what: "the stage", name: name.into(), known }
        })?;
        let parse = |text: &str| match text.trim().strip_suffix('%') {
            Some(percent) => percent.parse().map(|percent: f64| percent / 100.0),
            None => text.trim().parse(),
        };
        match numbers.split(',').map(parse).collect::<Result<Vec<_>, _>>() {
            Ok(numbers) if numbers.len() == kind.form.split(',').count() => kind.with(&numbers),
            _ => Err(SimError::StageForm { text: String::from(text), form: kind.form }),
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind.name())?;
        let marks = [':'].into_iter().chain(core::iter::repeat(','));
        marks.zip(&self.numbers).try_for_each(|(mark, number)| write!(f, "{mark}{number}"))
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stage({self})")
    }
}
