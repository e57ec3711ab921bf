use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use crate::sim::random::{Random, ziggurat};
use std::{boxed::Box, vec::Vec};

pub(super) const KIND: StageKind = StageKind {
    form: "columns:COUNT,DEVIATION",
    help: "so many sense amplifiers read in turn, each with its own Gaussian offset",
    check: |numbers| {
        let (count, expected) = (numbers[0], "a whole number from 1 to 65536");
        let is_count = count.fract() == 0.0 && (1.0..=65_536.0).contains(&count);
        SimError::check("the count of columns", count, is_count, expected)?;
        SimError::check_not_negative("the columns' deviation", numbers[1]).map(|()| 1.0)
    },
    start: |numbers, random| add_offsets(numbers[0] as usize, numbers[1], random),
};

impl Stage {
    /// The cells are read in turn by `count` sense amplifiers. Each adds its own offset, which is drawn once, from a
    /// Gaussian of this deviation.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless `count` is from 1 to 65,536, and the deviation is finite and not negative.
    pub fn columns(count: usize, deviation: f64) -> Result<Self, SimError> {
        KIND.with(&[count as f64, deviation])
    }
}

fn add_offsets(count: usize, deviation: f64, mut random: Random) -> Filter {
    let offsets = Vec::from_iter((0..count).map(|_| deviation * random.normal(ziggurat())));
    let mut offsets = offsets.into_iter().cycle();
    Box::new(move |values, _| {
        values.iter_mut().zip(&mut offsets).for_each(|(value, offset)| *value += offset);
    })
}
