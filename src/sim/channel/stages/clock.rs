use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use core::f64::consts::PI;
use std::{boxed::Box, vec::Vec};

pub(super) const KIND: StageKind = StageKind {
    form: "clock:RATE,EDGE",
    help: "takes RATE samples a cell, such as 10.0005; an edge lasts for EDGE cells, from 0 to 1",
    check: |numbers| {
        let (rate, edge) = (numbers[0], numbers[1]);
        SimError::check("the rate", rate, (1.0..=1024.0).contains(&rate), "from 1 to 1024")?;
        SimError::check("the edge", edge, (0.0..=1.0).contains(&edge), "from 0 to 1 cell")?;
        Ok(rate)
    },
    start: |numbers, _| sample(numbers[0], numbers[1]),
};

impl Stage {
    /// Plays the cells as a waveform, and samples it at the given rate. From one level to the next it follows half a
    /// cosine, which lasts for the share `edge` of a cell. Later stages, and the channel's noise, act on samples.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the rate is from 1 to 1,024, and the edge from 0 to 1.
    pub fn clock(samples_per_cell: f64, edge: f64) -> Result<Self, SimError> {
        KIND.with(&[samples_per_cell, edge])
    }
}

/// Each cell yields the samples between the middle of the cell before and its own middle.
fn sample(rate: f64, edge: f64) -> Filter {
    let (mut previous, mut cells, mut taken) = (None, 0.0, 0.0);
    Box::new(move |values, is_end| {
        let mut samples = Vec::new();
        let mut play = |from: f64, to: f64, reach: f64| {
            // The time is in cells, from the edge between the two.
            while let Some(time) = Some((taken + 0.5) / rate - cells).filter(|&time| time < reach) {
                let is_moving = 2.0 * time.abs() < edge;
                let side = if is_moving { libm::sin(PI * time / edge) } else { time.signum() };
                samples.push(from + (to - from) * 0.5 * (1.0 + side));
                taken += 1.0;
            }
            cells += 1.0;
        };
        values.iter().for_each(|&to| play(previous.replace(to).unwrap_or(to), to, 0.5));
        previous.filter(|_| is_end).into_iter().for_each(|last| play(last, last, 0.0));
        *values = samples;
    })
}
