use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use crate::sim::random::{Random, ziggurat};
use std::boxed::Box;

pub(super) const KIND: StageKind = StageKind {
    form: "noise:SIGMA",
    help: "adds Gaussian noise, on which the later stages act",
    check: |numbers| SimError::check_not_negative("sigma", numbers[0]).map(|()| 1.0),
    start: |numbers, random| add_noise(numbers[0], random),
};

impl Stage {
    /// Adds Gaussian noise. Unlike the channel's own, it passes through the later stages.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless `sigma` is finite and not negative.
    pub fn noise(sigma: f64) -> Result<Self, SimError> {
        KIND.with(&[sigma])
    }
}

fn add_noise(sigma: f64, mut random: Random) -> Filter {
    Box::new(move |values, _| {
        values.iter_mut().for_each(|value| *value += sigma * random.normal(ziggurat()));
    })
}
