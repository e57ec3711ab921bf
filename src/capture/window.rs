//! The latest samples of a capture, by their place in all of it.

use crate::Sample;
use alloc::vec::Vec;

#[derive(Debug, Default)]
pub(super) struct Window<S> {
    start: u64,
    samples: Vec<S>,
}

impl<S: Sample> Window<S> {
    pub(super) fn start(&self) -> u64 {
        self.start
    }

    pub(super) fn end(&self) -> u64 {
        self.start + self.samples.len() as u64
    }

    pub(super) fn extend(&mut self, samples: &[S]) {
        self.samples.extend_from_slice(samples);
    }

    /// Up to `count` samples from the place `from` on, or none if that place has been forgotten.
    pub(super) fn get(&self, from: u64, count: usize) -> &[S] {
        let index = from.checked_sub(self.start).and_then(|index| usize::try_from(index).ok());
        let rest = index.and_then(|index| self.samples.get(index..)).unwrap_or_default();
        &rest[..count.min(rest.len())]
    }

    /// The position of the first sample held between `from` and `to`, both rounded down, and those samples.
    #[inline]
    pub(super) fn between(&self, from: f64, to: f64) -> (f64, &[S]) {
        let [from, to] = [from, to]
            .map(|position| ((position - self.start as f64) as usize).min(self.samples.len()));
        ((self.start + from as u64) as f64, &self.samples[from.min(to)..to])
    }

    /// The sample at a place, or the nearest that it has.
    #[inline]
    pub(super) fn nearest(&self, place: u64) -> f64 {
        let index =
            (place.saturating_sub(self.start) as usize).min(self.samples.len().saturating_sub(1));
        self.samples.get(index).map_or(f64::NAN, |sample| sample.exact_value())
    }

    /// Drops the samples before `place`, but only once they are enough to be worth moving the others.
    pub(super) fn forget_before(&mut self, place: u64) {
        let count = (place.clamp(self.start, self.end()) - self.start) as usize;
        let kept = self.samples.len() - count;
        if count >= (16 * kept).min(kept / 2 + (1 << 18)) {
            self.samples.drain(..count);
            self.start += count as u64;
        }
    }
}
