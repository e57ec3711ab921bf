use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use crate::sim::random::Random;
use core::f64::consts::TAU;
use std::boxed::Box;

pub(super) const OFFSET: StageKind = StageKind {
    form: "offset_wander:AMPLITUDE,PERIOD",
    help: "adds a sine, whose period is in cells, or after a clock in samples",
    check: |numbers| check(numbers, f64::MAX, "a finite number of at least 0"),
    start: |numbers, random| sway(numbers, random, |value, sine| value + sine),
};

pub(super) const GAIN: StageKind = StageKind {
    form: "gain_wander:AMPLITUDE,PERIOD",
    help: "multiplies by 1 plus a sine",
    check: |numbers| check(numbers, 1.0, "at least 0 and below 1"),
    start: |numbers, random| sway(numbers, random, |value, sine| value * (1.0 + sine)),
};

impl Stage {
    /// Adds a sine with a random phase, and a period in cells, or in samples after a clock.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless both are finite, the amplitude is not negative, and the period is at least 2.
    pub fn offset_wander(amplitude: f64, period: f64) -> Result<Self, SimError> {
        OFFSET.with(&[amplitude, period])
    }

    /// Multiplies by 1 plus a sine with a random phase.
    ///
    /// # Errors
    ///
    /// As for [`offset_wander`](Self::offset_wander), and unless the amplitude is below 1.
    pub fn gain_wander(amplitude: f64, period: f64) -> Result<Self, SimError> {
        GAIN.with(&[amplitude, period])
    }
}

fn check(numbers: &[f64], limit: f64, expected: &'static str) -> Result<f64, SimError> {
    let (amplitude, period) = (numbers[0], numbers[1]);
    SimError::check("the amplitude", amplitude, (0.0..limit).contains(&amplitude), expected)?;
    SimError::check("the period", period, period >= 2.0, "a finite number of at least 2")?;
    Ok(1.0)
}

fn sway(numbers: &[f64], mut random: Random, apply: fn(f64, f64) -> f64) -> Filter {
    let (amplitude, period, mut turns) = (numbers[0], numbers[1], random.unit());
    Box::new(move |values, _| {
        for value in values {
            *value = apply(*value, amplitude * libm::sin(TAU * turns));
            turns = (turns + 1.0 / period).fract();
        }
    })
}
