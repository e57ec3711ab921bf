//! How a chip reports the value of a cell.

use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) enum Readout {
    Analog,
    Clipped {
        low: f64,
        high: f64,
    },
    /// An ADC whose codes, from 0 to `top`, span the range evenly.
    Adc {
        low: f64,
        high: f64,
        top: f64,
    },
    /// The number of these thresholds that lie below the value.
    Hard(Arc<[f64]>),
}

impl Readout {
    /// Decides for the nearest of the levels that have these values.
    pub(super) fn hard(levels: &[f64]) -> Self {
        Self::Hard(levels.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect())
    }

    #[inline]
    pub(super) fn code(&self, value: f64) -> f64 {
        match *self {
            Self::Analog => value,
            Self::Clipped { low, high } => value.clamp(low, high),
            Self::Adc { low, high, top } => {
                ((value.clamp(low, high) - low) / (high - low) * top).round()
            }
            Self::Hard(ref thresholds) => {
                thresholds.iter().filter(|&&threshold| threshold < value).count() as f64
            }
        }
    }

    /// What a value reads as, with an ADC's code converted back to levels.
    #[inline]
    pub(super) fn value(&self, value: f64) -> f64 {
        match *self {
            Self::Analog => value,
            Self::Adc { low, high, top } => low + self.code(value) / top * (high - low),
            _ => self.code(value),
        }
    }
}
