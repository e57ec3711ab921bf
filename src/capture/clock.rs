//! Where cells lie in a recording, and how that is recovered.
//!
//! Samples change most at the edges between cells. So the square of their change over half a cell has a spectral
//! line at the cell rate, whose phase says where the edges are (Oerder and Meyr, 1988). Two crystals differ by a
//! steady amount, so one frequency and one phase are fitted to a whole run of cells. No burst can make that slip.

use super::window::Window;
use crate::Sample;
use crate::interrupt;
use alloc::vec::Vec;
use core::f64::consts::TAU;
use num_complex::Complex64;

/// The least samples a cell for clock recovery. With fewer, the spectral line cannot be told from its alias.
pub(super) const LEAST_RATE: f64 = 2.5;
/// The pull-in range, as a share of the nominal rate. Less loses clocks that are further off; more takes longer.
pub(super) const PULL: f64 = 1e-3;
/// The cells in a block of the line. Blocks weigh alike, so shorter ones tame bursts better, but cost time.
const BLOCK_CELLS: f64 = 32.0;
/// The least power of the line over the mean that noise gives, which noise exceeds with the chance e⁻¹². Less locks to
/// noise (the unit test `noise_and_silence_have_no_clock`); more needs longer runs of cells.
const LEAST_POWER: f64 = 12.0;

/// Sample j covers the positions from j to j + 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Clock {
    /// Where cell 0 begins.
    pub(super) origin: f64,
    /// The samples in a cell.
    pub(super) rate: f64,
}

/// A clock that has been recovered, and the standard error of its ends, in cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recovered {
    pub(super) clock: Clock,
    pub(super) error: f64,
}

impl Clock {
    /// Where a cell begins.
    pub(super) fn at(self, cell: f64) -> f64 {
        self.origin + cell * self.rate
    }

    /// The same clock, counted from that cell.
    pub(super) fn from(self, cell: f64) -> Self {
        Self { origin: self.at(cell), ..self }
    }

    /// This clock, moved towards one recovered over `cells`, as far as that one's error does not explain the gap.
    pub(super) fn drawn_to(self, Recovered { clock, error }: Recovered, cells: f64) -> Self {
        let [start, end] = [0.0, cells].map(|cell| (clock.at(cell) - self.at(cell)) / self.rate);
        let share = (1.0 - 4.0 * error * error / (start * start + end * end)).max(0.0);
        let draw = |own: f64, other: f64| own + share * (other - own);
        Self { origin: draw(self.origin, clock.origin), rate: draw(self.rate, clock.rate) }
    }

    /// Recovers the clock of the first `cells`, if their samples show one near the nominal rate. The result numbers
    /// them as this clock does at the cell `pivot`.
    pub(super) fn recover<S: Sample>(
        self,
        window: &Window<S>,
        [cells, pivot]: [f64; 2],
        nominal: f64,
    ) -> Option<Recovered> {
        (nominal >= LEAST_RATE).then_some(())?;
        let (first, samples) = window.between(self.origin, self.at(cells));
        let line = SpectralLine::measure(samples, first - self.at(pivot), nominal);
        let (frequency, peak) = line.strongest(1.0 / (cells * nominal), PULL / nominal);
        let power = peak.norm_sqr() / line.blocks.iter().map(Complex64::norm_sqr).sum::<f64>();
        (power > LEAST_POWER).then_some(())?;

        let rate = 1.0 / (1.0 / nominal + frequency);
        let edge = self.at(pivot) - rate * peak.arg() / TAU;
        // The blocks' scatter about the line gives the error of its phase, which doubles at the ends.
        let scatter = (1.0 / power - 1.0 / line.blocks.len() as f64).max(0.0);
        let error = 2.0 * (0.5 * scatter).sqrt() / TAU;
        Some(Recovered { clock: Self { origin: edge - pivot * rate, rate }, error })
    }
}

/// Replaces each change by its square's relative excess over the mean square, so that a loud block counts no more than
/// another. A missing change counts as 0, and a wild one as four usual ones.
pub(super) fn to_relative_squares(changes: &mut [f64]) {
    changes
        .iter_mut()
        .for_each(|change| *change = if change.is_finite() { change.abs() } else { 0.0 });
    let scale = changes.len() as f64 / changes.iter().sum::<f64>();
    changes.iter_mut().for_each(|change| *change = (*change * scale).min(4.0).powi(2));
    let scale = changes.len() as f64 / changes.iter().sum::<f64>();
    changes
        .iter_mut()
        .for_each(|square| *square = if scale.is_finite() { *square * scale - 1.0 } else { 0.0 });
}

/// The spectral line's complex amplitude in each block, mixed down by the nominal cell frequency.
struct SpectralLine {
    blocks: Vec<Complex64>,
    /// The position of the first block's middle, and the samples in a block.
    first: f64,
    length: f64,
}

impl SpectralLine {
    /// Measures the line in samples that begin at the position `start`.
    fn measure<S: Sample>(samples: &[S], start: f64, nominal: f64) -> Self {
        let (lag, length) = ((0.5 * nominal).ceil() as usize, (BLOCK_CELLS * nominal) as usize);
        let turned = |position: f64| Complex64::cis(-TAU * (position / nominal).fract());
        let phasors = Vec::from_iter((0..length).map(|index| turned(index as f64)));
        let (start, mut changes) = (start + 0.5 * (lag + 1) as f64, Vec::new());
        let block = |(index, samples): (usize, &[S])| {
            interrupt::poll_at(index, length);
            changes.clear();
            changes.extend(
                samples
                    .iter()
                    .zip(&samples[lag..])
                    .map(|(from, to)| to.exact_value() - from.exact_value()),
            );
            to_relative_squares(&mut changes);
            let sum: Complex64 =
                phasors.iter().zip(&changes).map(|(phasor, square)| phasor * square).sum();
            sum * turned(start + (index * length) as f64)
        };
        let blocks = samples.windows(length + lag).step_by(length).enumerate().map(block).collect();
        Self { blocks, first: start + 0.5 * length as f64, length: length as f64 }
    }

    /// The Fourier sum at `frequency`, in cycles a sample above the nominal frequency.
    fn sum_at(&self, frequency: f64) -> Complex64 {
        let [first, step] =
            [self.first, self.length].map(|time| Complex64::cis(-TAU * frequency * time));
        self.blocks.iter().rfold(Complex64::ZERO, |sum, block| sum * step + block) * first
    }

    /// The frequency within `reach` at which the sum is greatest, and that sum. The peak is as wide as `width`.
    fn strongest(&self, width: f64, reach: f64) -> (f64, Complex64) {
        let (mut step, mut best) = (0.25 * width, (0.0, self.sum_at(0.0)));
        let mut steps = (reach / step).ceil() as i32;
        for _ in 0..4 {
            let (middle, tried) = (best.0, -steps..=steps);
            for frequency in tried.map(|index| middle + step * f64::from(index)) {
                let sum = self.sum_at(frequency);
                best = if sum.norm_sqr() > best.1.norm_sqr() { (frequency, sum) } else { best };
            }
            (step, steps) = (0.2 * step, 3);
        }
        best
    }
}
