//! What every way of reading samples does.

use crate::detect::AnySamples;
use crate::sharing::Component;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Turn};

/// A page that is being read, and what the first reader saw of it, by which the others judge their chances.
pub(in crate::storage::page) struct Page<'a> {
    pub(in crate::storage::page) samples: &'a dyn AnySamples,
    /// The levels are evidently far from equally spaced.
    pub(super) is_unequal: bool,
    /// The noise of the median word, if the levels are taken for equally spaced.
    pub(super) median_noise: f32,
}

impl<'a> Page<'a> {
    pub(in crate::storage::page) fn new(samples: &'a dyn AnySamples) -> Self {
        Self { samples, is_unequal: false, median_noise: 0.0 }
    }
}

pub(in crate::storage::page) trait SampleReader:
    Ratios + Component
{
    fn way(&self) -> ReadBy;

    /// Fills in the evidence, whose buffers have their lengths, or returns false to pass the turn.
    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool;

    /// After its evidence has failed: the Gaussian noise that would leave as much doubt, if it can tell.
    fn blur(&mut self) -> Option<f32> {
        None
    }
}

dyn_clone::clone_trait_object!(SampleReader);
