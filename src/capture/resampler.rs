//! From a recording to one value for each cell, for words without pages.

use super::aperture::Aperture;
use super::timing::Timing;
use super::window::Window;
use crate::Sample;
use crate::storage::stream::Capture;
use alloc::vec::Vec;

/// The most cells, and samples, that share a clock and an aperture. Longer runs show a fainter line, but take more
/// memory and need a steadier rate. See `clocks::words_without_pages_follow_the_clock_too`.
const RUN_CELLS: usize = 8192;
const RUN_SAMPLES: usize = 1 << 21;

/// Not part of the interface: [`Capture::combine`] for samples that come in pieces.
#[doc(hidden)]
#[derive(Debug)]
pub struct Resampler<S> {
    window: Window<S>,
    timing: Timing,
    invert: bool,
    run: usize,
}

impl<S: Sample> Resampler<S> {
    pub fn new(capture: Capture) -> Self {
        let run = RUN_CELLS.min(RUN_SAMPLES / capture.samples_per_cell());
        Self {
            window: Window::default(),
            timing: Timing::of(capture),
            invert: capture.invert(),
            run,
        }
    }

    pub fn push(&mut self, samples: &[S], cells: &mut Vec<f64>) {
        for piece in samples.chunks(RUN_SAMPLES) {
            self.window.extend(piece);
            // The last run takes up to twice the usual cells, so that it never has too few.
            while self.timing.reach(2 * self.run) < self.window.end() as f64 {
                self.take(self.run, cells);
            }
            self.window.forget_before(self.timing.clock.at(-2.0) as u64);
        }
    }

    /// Writes the last cells. Returns the number of samples left after them if the clock was rigid, and otherwise 0.
    pub fn finish(mut self, cells: &mut Vec<f64>) -> usize {
        let (end, clock) = (self.window.end() as f64, self.timing.clock);
        let left = ((end - clock.origin) / clock.rate * (1.0 + super::clock::PULL)) as usize + 2;
        let (before, samples) = (cells.len(), (end - clock.origin).max(0.0));
        if !self.take(left, cells) {
            return 0;
        }
        cells.truncate(before + (samples / clock.rate) as usize);
        (samples % clock.rate) as usize
    }

    /// Returns whether the clock is rigid.
    fn take(&mut self, count: usize, cells: &mut Vec<f64>) -> bool {
        let run = self.timing.advance(&self.window, count);
        let values = Aperture::best(&run, &self.window).values(&self.window, &run, self.invert);
        cells.extend(&values[..run.cells_before(self.window.end())]);
        run.is_rigid
    }
}

impl Capture {
    /// One upright value for each whole cell: the mean of its samples, or of those away from its edges if that is clearly
    /// better. With at least 2.5 samples a cell, it follows a clock that is up to 0.1% off.
    ///
    /// ```
    /// use pearson_codes::storage::stream::Capture;
    ///
    /// let capture = Capture::default().with_skip(1).with_invert(true).with_samples_per_cell(2)?;
    /// assert_eq!(capture.combine(&[99, 1, 3, 8, 8, 99]), [-2.0, -8.0]);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    #[must_use]
    pub fn combine<S: Sample>(self, samples: &[S]) -> Vec<f64> {
        let (mut resampler, mut cells) = (Resampler::new(self), Vec::new());
        resampler.push(samples, &mut cells);
        resampler.finish(&mut cells);
        cells
    }
}
