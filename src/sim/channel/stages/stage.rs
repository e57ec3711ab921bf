use crate::sim::SimError;
use crate::sim::random::Random;
use core::fmt;
use std::{boxed::Box, vec::Vec};

pub(super) struct StageKind {
    /// Its name, a colon, and the names of its numbers.
    pub(super) form: &'static str,
    /// One line, for the command's help.
    pub(super) help: &'static str,
    /// Checks the stage's numbers, and returns its rate: the values that come out for each that goes in.
    pub(super) check: fn(&[f64]) -> Result<f64, SimError>,
    pub(super) start: fn(&[f64], Random) -> Filter,
}

/// A running stage. It replaces a block of values by its output, and is told whether the block is the last. It may hold
/// values back until then, but its whole output must not depend on how the input was divided.
pub(in crate::sim::channel) type Filter = Box<dyn FnMut(&mut Vec<f64>, bool) + Send>;

impl StageKind {
    pub(super) fn name(&self) -> &'static str {
        self.form.split_once(':').map_or(self.form, |(name, _)| name)
    }

    pub(super) fn with(&'static self, numbers: &[f64]) -> Result<Stage, SimError> {
        Ok(Stage { kind: self, rate: (self.check)(numbers)?, numbers: numbers.into() })
    }
}

/// A disturbance that a [`Channel`](crate::sim::Channel) applies to the cells' values. Amounts are in levels.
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
    pub(in crate::sim::channel) rate: f64,
}

impl Stage {
    pub(in crate::sim::channel) fn start(&self, random: Random) -> Filter {
        (self.kind.start)(&self.numbers, random)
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
