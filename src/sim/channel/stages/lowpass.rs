use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use std::boxed::Box;

pub(super) const KIND: StageKind = StageKind {
    form: "lowpass:TIME",
    help: "an RC filter, whose time constant is in samples",
    check: |numbers| SimError::check_not_negative("the time constant", numbers[0]).map(|()| 1.0),
    start: |numbers, _| settle(libm::exp(-1.0 / numbers[0].abs())),
};

impl Stage {
    /// An RC filter: after a step, what is left to settle falls by a factor of e in `time` samples.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless that time is finite and not negative.
    pub fn lowpass(time: f64) -> Result<Self, SimError> {
        KIND.with(&[time])
    }
}

/// A first-order filter: each output lags its input by the share `kept` of the gap to the previous output.
fn settle(kept: f64) -> Filter {
    let mut previous = None;
    Box::new(move |values, _| {
        for value in values {
            *value += kept * (previous.unwrap_or(*value) - *value);
            previous = Some(*value);
        }
    })
}
