//! Runs of great steps, a word apart.
//!
//! Each step between neighbouring cells gets a score: about the log-odds that it is that of two pilots. For each place
//! in a word, scores are summed from word to word, but never below 0: a CUSUM test. A run shows as a peak of that sum.

use crate::capture::window::Window;
use alloc::{vec, vec::Vec};

/// Scores are in quarters of a nat.
pub(super) const PER_NAT: f32 = 4.0;
/// The fall from its peak, in quarter nats, that ends a run. Less splits a run at one bad pilot; more reports it later.
const FALL: i16 = 32;
/// The cap on a sum, which bounds the time that it takes to drain after a run. It must exceed `CROWD`'s height.
const GREATEST_SUM: i16 = 160;
/// A count and a height: if more places than that peak so high at once, the signal is a tone and nothing is reported.
/// Lower values drop true runs; higher ones let tones in (the unit test `a_square_wave_is_not_taken_for_pilots`).
const CROWD: (usize, i16) = (3, 80);
/// A step is measured against the mean size of the steps in the next `BLOCKS_AHEAD` blocks of `BLOCK`. Fewer give a
/// noisy scale; more reach into the next word, which may have another gain.
const BLOCK: usize = 8;
const BLOCKS_AHEAD: usize = 3;

/// A word's length, a polarity, and the nats that make a run worth reporting.
pub(super) type CombShape = (usize, bool, f32);

/// A run has ended a few words before this cell, which is where a word would begin.
pub(super) struct Peak {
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

/// The combs of one track.
pub(super) struct Combs {
    next_cell: u64,
    combs: Vec<Comb>,
}

impl Combs {
    pub(super) fn new(shapes: &[CombShape]) -> Self {
        let comb = |&(n, invert, nats): &CombShape| Comb {
            n,
            invert,
            least_peak: (nats * PER_NAT) as i16,
            sums: vec![0; n],
            peaks: vec![0; n],
        };
        Self { next_cell: 0, combs: shapes.iter().map(comb).collect() }
    }

    /// Scans the steps that have come. After the last, it pads them with zeros so that every run ends.
    pub(super) fn scan(&mut self, steps: &Window<f64>, is_end: bool) -> Vec<Peak> {
        const AHEAD: usize = BLOCK * BLOCKS_AHEAD;
        let longest = self.combs.iter().map(|comb| comb.n).max().unwrap_or(0);
        let end = match is_end {
            true => steps.end() + (3 * longest + BLOCK) as u64,
            false => steps.end().saturating_sub(AHEAD as u64),
        };
        let count = end.saturating_sub(self.next_cell) as usize / BLOCK * BLOCK;
        let (mut steps, mut found) =
            (steps.get(self.next_cell, count + AHEAD).to_vec(), Vec::new());
        steps.resize(count + AHEAD, 0.0);

        let sizes = Vec::from_iter(
            steps.chunks(BLOCK).map(|block| block.iter().map(|step| step.abs()).sum::<f64>()),
        );
        steps.truncate(count);
        for (block, ahead) in steps.chunks_mut(BLOCK).zip(sizes[1..].windows(BLOCKS_AHEAD)) {
            // The last parity words may hold nothing but their pilots.
            let usual = (ahead.iter().sum::<f64>() / AHEAD as f64).max(f64::MIN_POSITIVE);
            block.iter_mut().for_each(|step| *step /= usual);
        }
        // Pilots step by 2 to 3 mean steps, and one step of data in ten exceeds 1.8.
        let score =
            |step: f32| (4.0 * PER_NAT * (step - 1.35)).clamp(-5.0 * PER_NAT, 2.5 * PER_NAT) as i16;
        let scores = [1.0, -1.0]
            .map(|sign| Vec::from_iter(steps.iter().map(|step| score(sign * *step as f32))));
        for comb in &mut self.combs {
            let (n, invert) = (comb.n, comb.invert);
            comb.add(self.next_cell, &scores[usize::from(invert)], |cell| {
                found.push(Peak { n, invert, cell })
            });
        }
        self.next_cell += count as u64;
        found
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
