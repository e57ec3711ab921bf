//! Runs of great steps, a word apart.
//!
//! Each step between neighbouring cells gets a score: about the log-odds that it is that of two pilots.
//! For each place in a word, scores are summed from word to word, but never below 0. A run shows as a
//! peak of that sum.

use crate::Sample;
use crate::storage::stream::window::Window;
use alloc::{vec, vec::Vec};

/// Scores are in quarters of a nat.
pub(super) const PER_NAT: f32 = 4.0;
/// A run has ended when its sum has fallen so far.
const FALL: i16 = 32;
const GREATEST_SUM: i16 = 160;
/// If more places than these have such peaks at once, the signal is periodic.
const CROWD: (usize, i16) = (3, 80);
/// A step is measured against the mean of those in the next few blocks, which are mostly in its word.
const BLOCK: usize = 8;
const BLOCKS_AHEAD: usize = 3;

/// The cells that samples would give, if they began at `origin` and lasted for `rate` samples.
#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub(super) origin: u64,
    pub(super) rate: usize,
}

impl Sampling {
    pub(super) fn place(self, cell: u64) -> u64 {
        self.origin + cell * self.rate as u64
    }

    /// Whether the cells before this one look like cells. At a fraction of the true rate a cell resembles
    /// its neighbours, and at any other wrong rate it changes as much within itself as across its edge.
    pub(super) fn suits<S: Sample>(self, window: &Window<S>, end: u64) -> bool {
        const CELLS: usize = 256;
        let first = self.place(end.saturating_sub(CELLS as u64));
        let (samples, rate) = (window.get(first, CELLS * self.rate), self.rate);
        let distance = |from: usize, to: usize| {
            let pairs = samples
                .windows(5 * rate)
                .step_by(rate)
                .map(|cells| (cells[from].exact_value() - cells[to].exact_value()).abs());
            pairs.filter(|distance| distance.is_finite()).sum::<f64>()
        };
        let [next, far] = [1, 4].map(|cells| distance(rate / 2, rate / 2 + cells * rate));
        let span = 7 * rate / 10 - 3 * rate / 10;
        let [within, across] =
            [3 * rate / 10, rate - span.div_ceil(2)].map(|from| distance(from, from + span));
        // Two samples that lie on a ramp show no edge.
        next > 0.6 * far && (within <= 0.8 * across || rate == 2)
    }

    /// So many steps from a cell on. Those that are unknown are 0.
    pub(super) fn steps<S: Sample>(
        self,
        window: &Window<S>,
        first: u64,
        count: usize,
        steps: &mut Vec<f32>,
    ) {
        let cells = window.get(self.place(first), (count + 1) * self.rate).chunks_exact(self.rate);
        // Three samples from the middle are enough to go by.
        let taps = [self.rate / 3, self.rate / 2, 2 * self.rate / 3];
        let mut values =
            cells.map(|cell| taps.iter().map(|&tap| cell[tap].exact_value()).sum::<f64>());
        let mut previous = values.next().unwrap_or(0.0);
        steps.clear();
        steps.extend(values.map(|value| (value - core::mem::replace(&mut previous, value)) as f32));
        steps.iter_mut().for_each(|step| *step = if step.is_finite() { *step } else { 0.0 });
        steps.resize(count, 0.0);
    }
}

/// A run has ended a few words before this cell, which is where a word would begin.
pub(super) struct Peak {
    pub(super) sampling: Sampling,
    pub(super) n: usize,
    pub(super) invert: bool,
    pub(super) cell: u64,
}

struct Comb {
    n: usize,
    invert: bool,
    least_peak: i16,
    sums: Vec<i16>,
    peaks: Vec<i16>,
}

/// The combs of one sampling.
pub(super) struct Combs {
    sampling: Sampling,
    next_cell: u64,
    combs: Vec<Comb>,
}

impl Combs {
    /// Each shape is a word's length, a polarity, and the nats that make a run worth reporting.
    pub(super) fn new(sampling: Sampling, shapes: &[(usize, bool, f32)]) -> Self {
        let comb = |&(n, invert, nats): &(usize, bool, f32)| Comb {
            n,
            invert,
            least_peak: (nats * PER_NAT) as i16,
            sums: vec![0; n],
            peaks: vec![0; n],
        };
        Self { sampling, next_cell: 0, combs: shapes.iter().map(comb).collect() }
    }

    /// Goes on as far as the samples before `until` allow, or at their end far enough
    /// for every run to end.
    pub(super) fn scan<S: Sample>(
        &mut self,
        window: &Window<S>,
        until: u64,
        is_end: bool,
        found: &mut Vec<Peak>,
    ) {
        const AHEAD: usize = BLOCK * BLOCKS_AHEAD;
        let cells = until.saturating_sub(self.sampling.origin) / self.sampling.rate as u64;
        let longest = self.combs.iter().map(|comb| comb.n).max().unwrap_or(0);
        let end = if is_end {
            cells + (3 * longest + BLOCK) as u64
        } else {
            cells.saturating_sub(AHEAD as u64 + 1)
        };
        let (count, mut steps) =
            (end.saturating_sub(self.next_cell) as usize / BLOCK * BLOCK, Vec::new());
        self.sampling.steps(window, self.next_cell, count + AHEAD, &mut steps);

        let sizes = Vec::from_iter(
            steps.chunks(BLOCK).map(|block| block.iter().map(|step| step.abs()).sum::<f32>()),
        );
        steps.truncate(count);
        for (block, ahead) in steps.chunks_mut(BLOCK).zip(sizes[1..].windows(BLOCKS_AHEAD)) {
            let scale = AHEAD as f32 / ahead.iter().sum::<f32>();
            block.iter_mut().for_each(|step| *step *= if scale.is_finite() { scale } else { 0.0 });
        }
        // Pilots step by 2 to 3 mean steps, and one step of data in ten exceeds 1.8.
        let score =
            |step: f32| (4.0 * PER_NAT * (step - 1.35)).clamp(-5.0 * PER_NAT, 2.5 * PER_NAT) as i16;
        let scores =
            [1.0, -1.0].map(|sign| Vec::from_iter(steps.iter().map(|step| score(sign * step))));
        for comb in &mut self.combs {
            let (n, invert, sampling) = (comb.n, comb.invert, self.sampling);
            comb.add(self.next_cell, &scores[usize::from(invert)], |cell| {
                found.push(Peak { sampling, n, invert, cell })
            });
        }
        self.next_cell += count as u64;
    }
}

impl Comb {
    fn add(&mut self, mut cell: u64, mut scores: &[i16], mut report: impl FnMut(u64)) {
        let least = self.least_peak;
        let has_ended = |sum: i16, peak: i16| (peak >= least) & (sum <= (peak - FALL).max(0));
        while !scores.is_empty() {
            let (first, row);
            first = (cell % self.n as u64) as usize;
            (row, scores) = scores.split_at(scores.len().min(self.n - first));
            let mut any_has_ended = false;
            for ((sum, peak), &score) in
                self.sums[first..].iter_mut().zip(&mut self.peaks[first..]).zip(row)
            {
                *sum = (*sum + score).clamp(0, GREATEST_SUM);
                *peak = (*peak).max(if score > 0 { *sum } else { 0 });
                any_has_ended |= has_ended(*sum, *peak);
            }
            if any_has_ended {
                let is_periodic =
                    self.peaks.iter().filter(|&&peak| peak >= CROWD.1).count() > CROWD.0;
                for lane in first..first + row.len() {
                    if has_ended(self.sums[lane], self.peaks[lane]) {
                        self.peaks[lane] = 0;
                        if !is_periodic {
                            report(cell + (lane - first) as u64);
                        }
                    }
                }
            }
            cell += row.len() as u64;
        }
    }
}
