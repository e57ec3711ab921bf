//! Where learning starts. Rounds only climb the nearest hill, so up to three starts compete.
//!
//! | Start | Serves |
//! |---|---|
//! | one table for all words | shared drift, and a little more |
//! | equal levels, and each word's own fit | own drift on near-equal levels; few samples |
//! | each word standardised, and levels from the quantiles | own drift on any levels |

use super::block::MISSING;
use super::rounds::{Learner, LearnerBuffers, SHORTEST_SEARCHED, Seek};
use crate::detect::AnySamples;
use crate::soft::table::{Axis, Cuts, Fit, Moments, PRIOR_CELLS, PRIOR_WIDTH};
use crate::vectors::MAX_LANES;
use core::mem::swap;

/// The fewest samples for each level in a start from quantiles. Fewer give chance levels; more force equal spacing.
const LEAST_SAMPLES: usize = 8;
/// The width, in gaps, that a search assumes until the true one is known. Less punishes noisy cells and unequal levels;
/// more flattens the likelihood's peak.
const FIRST_WIDTH: f32 = 0.2;
/// The width, in gaps, that the quantiles give levels which have merged: half a gap over a Gaussian's quartile range.
const BLURRED_WIDTH: f32 = 0.37;
/// The samples for each level that let shared drift win without a rival start. With fewer it can look right by chance,
/// and with more the rivals run needlessly.
const CONVINCING_SAMPLES: usize = 200;
/// Shared drift also needs a rival if over one word in this many strays. A larger number costs time, and a smaller one
/// overlooks a second drift (`soft_hazards::part_of_a_block_may_have_another_drift`).
const FEW_STRAYS: usize = 25;
/// The greatest q²/n for the standardised start, which blurs a cell by about q/√(12n) levels. Higher wastes time on
/// quantiles that show nothing; lower loses unequal levels under own drift.
const MOST_BLUR: usize = 100;
/// The most vector additions a cell for a repeated search of all words. More is slow; less leaves words a level off.
const LARGEST_GRID: usize = 1024;
/// The most rounds after a start's first. More spend longer on blocks that never settle; fewer stop short of the peak.
const MAX_ROUNDS: usize = 8;

impl Learner {
    /// The samples must be whole words.
    pub(crate) fn learn(&mut self, samples: &dyn AnySamples) {
        self.block.load(samples, &self.codes);
        let (q, n, all) = (self.codes.shares.len(), self.block.n, self.block.words.len());
        let words = self.block.words.iter().filter(|word| !word.is_flat()).count();
        let apart = |errors| (0..all).filter(|&word| self.block.is_apart(word, errors)).count();
        let (may_share, seems_shared) = (2 * apart(1.35) < words, FEW_STRAYS * apart(4.0) <= words);
        let has_quantiles = words * n >= LEAST_SAMPLES * q;
        self.table.histogram.quantum = 0.0;
        // Any start beats this account, which also makes room for them all.
        self.fit_all(|_, _| [1.0, 0.0]);
        self.table.levels.set_equal(q, FIRST_WIDTH);
        self.work.searched.set_equal(q, FIRST_WIDTH);
        self.account.evidence = f64::NEG_INFINITY;
        self.exchange();

        let scale = has_quantiles.then(|| self.bin_as_they_are(samples)).flatten();
        if let Some(scale) = scale.filter(|_| n > 2 && may_share) {
            self.start_shared(scale);
            if words * n >= CONVINCING_SAMPLES * q
                && seems_shared
                && self.is_drift_shared()
                && self.account.strays * FEW_STRAYS <= all
            {
                return self.finish();
            }
            self.settle();
            self.keep_better();
        } else if let Some([_, unit]) = scale {
            // The words' drifts have widened the range, so the ADC's step is more levels than it seemed.
            let deviation = libm::sqrt((q * q - 1) as f64 / 12.0);
            let quantum = &mut self.table.histogram.quantum;
            let step = *quantum * (deviation * unit / self.block.unit) as f32;
            // A step wider than a usual word is no ADC's, and words of wildly different sizes overflow it.
            *quantum = if step < q as f32 { step } else { 0.0 };
        }
        self.start_equal();
        let is_final = self.keep_better() && n < SHORTEST_SEARCHED && !self.finders.is_empty();
        if has_quantiles
            && n >= SHORTEST_SEARCHED
            && q * q <= MOST_BLUR * n
            && self.start_standardised()
        {
            self.keep_better();
        }
        self.exchange();
        if is_final { self.conclude() } else { self.finish() }
    }

    fn finish(&mut self) {
        self.improve_fits(Seek::Doubtful);
        self.count_left_out();
        self.table.finish(self.simd, &self.codes, &mut self.work.shared);
        self.normalise();
        self.conclude();
    }

    /// Leaves the table with each cell's bin, and with the values that the bins stand for.
    pub(crate) fn conclude(&mut self) {
        self.work.mixture.tabulate(self.simd, &self.table.levels, &self.codes.shares);
        self.count_left_out();
    }

    fn keep_better(&mut self) -> bool {
        let best = self.work.best.0.evidence;
        let is_better = self.account.evidence > best || !best.is_finite();
        if is_better {
            self.exchange();
        }
        is_better
    }

    fn exchange(&mut self) {
        swap(&mut *self.account, &mut self.work.best.0);
        swap(&mut self.table.levels, &mut self.work.best.1);
    }

    fn fit_all(&mut self, fit: impl Fn(f64, f64) -> [f64; 2]) {
        let (words, account) = (self.block.words.iter(), &mut *self.account);
        let fits = words.clone().map(|word| {
            // A scale of 0 would take even a missing sample to a level.
            let [t, s] = if word.is_flat() { [1.0, 0.0] } else { fit(word.mean, word.deviation) };
            Fit { t: t.clamp(1e-20, 1e20) as f32, s: s.clamp(-1e20, 1e20) as f32 }
        });
        account.fits.clear();
        account.fits.extend(fits);
        account.lost.clear();
        account.lost.extend(words.map(|word| word.is_flat()));
    }

    /// Returns the sample at level 0 and the size of a level, if all words share them.
    fn bin_as_they_are(&mut self, samples: &dyn AnySamples) -> Option<[f64; 2]> {
        let (q, block) = (self.codes.shares.len(), &*self.block);
        let is_usual = |word: usize| !block.words[word].is_flat() && !block.is_apart(word, 8.0);
        let sizes = [q, block.n, Axis::fine_points(q)];
        let [low, high] =
            self.table.bin(samples, sizes, &is_usual, &mut self.bins, &mut self.work.shared)?;
        let unit = high / (q - 1) as f64 - low / (q - 1) as f64;
        unit.is_normal().then_some([low, unit])
    }

    fn start_shared(&mut self, [origin, unit]: [f64; 2]) {
        self.table.start(&self.codes, Cuts::InGaps, &mut self.work.shared);
        self.table.improve(self.simd, &self.codes, 12, &mut self.work.shared);
        self.fit_all(|mean, deviation| [deviation / unit, mean / unit - origin / unit]);
        self.normalise();
        self.improve_fits(Seek::Nowhere);
    }

    fn start_equal(&mut self) {
        let q = self.codes.shares.len();
        self.table.levels.set_equal(q, FIRST_WIDTH);
        let Moments { mean, deviation, .. } = self.table.levels.moments(&self.codes.shares);
        self.fit_all(|_, _| [deviation.into(), mean.into()]);
        if !self.finders.is_empty() {
            let noise = self.fit_to_codewords();
            if self.block.n < SHORTEST_SEARCHED {
                // Such a word's own fit takes up nearly all that it could tell of the levels.
                self.table.levels.set_equal(q, noise);
                return self.improve_fits(Seek::Nowhere);
            }
        } else {
            self.search_afresh();
        }
        self.settle();
    }

    /// Starts from the quantiles of standardised words. Returns false if the levels look equal, as in `start_equal`.
    fn start_standardised(&mut self) -> bool {
        let (points, quantum) =
            (Axis::fine_points(self.codes.shares.len()), self.table.histogram.quantum);
        self.fit_all(|_, _| [1.0, 0.0]);
        self.count(Axis { start: -8.0, step: 16.0 / points as f32, points });
        self.table.histogram.quantum = 0.0;
        self.table.start(&self.codes, Cuts::AtQuantiles, &mut self.work.shared);
        self.normalise();
        self.table.histogram.quantum = quantum;
        let levels = &mut self.table.levels;
        if (0..).zip(levels.iter()).all(|(index, level)| (level.place - index as f32).abs() < 0.2) {
            return false;
        }
        levels.iter_mut().for_each(|level| level.width *= FIRST_WIDTH / BLURRED_WIDTH);
        self.search_afresh();
        self.settle();
        true
    }

    /// Runs rounds until they stop paying.
    fn settle(&mut self) {
        let enough = 1.0 + 0.002 * (self.block.words.len() * self.block.n) as f64;
        self.work.searched.set(self.table.levels.iter().copied());
        self.round(Seek::Nearby, 4);
        let mut seek = if self.begins_search() { Seek::All } else { Seek::Doubtful };
        for _ in 0..MAX_ROUNDS {
            let before = self.account.evidence;
            self.round(seek, 3);
            seek = if self.begins_search() { Seek::All } else { Seek::Nearby };
            if self.account.evidence < before + enough && seek != Seek::All {
                break;
            }
        }
    }

    /// Whether words may lie a level apart, and the levels are not what they were at the last search.
    fn begins_search(&mut self) -> bool {
        let (levels, LearnerBuffers { searched, mixture, .. }) = (&self.table.levels, &*self.work);
        // A search has six steps to a gap, so half a step of place matters, or a third more width.
        let has_changed = |index: usize| {
            let (now, then) = (levels[index], searched[index]);
            (now.place - then.place).abs() > 0.08 * levels.gaps(index)[0]
                || now.width > 1.35 * then.width
        };
        let begins = self.account.scatter.spread() * mixture.radius > 0.15
            && (0..levels.len()).any(has_changed)
            && self.can_search();
        if begins {
            self.work.searched.set(self.table.levels.iter().copied());
        }
        begins
    }

    /// Whether the grid, which grows with q²/n, is small enough to search for every word.
    fn can_search(&mut self) -> bool {
        self.work.search.tabulate(self.simd, &self.table.levels, &self.codes.shares);
        self.work.search.grid(&self.table.levels, &self.codes.data).size() <= LARGEST_GRID
    }

    /// Fits each word to its nearest codeword, which uses all that the code knows. Returns the noise.
    fn fit_to_codewords(&mut self) -> f32 {
        let (block, n, LearnerBuffers { values, symbols, shared, .. }) =
            (&*self.block, self.block.n, &mut *self.work);
        let (mut squares, mut freedom) = (PRIOR_CELLS * PRIOR_WIDTH * PRIOR_WIDTH, PRIOR_CELLS);
        for ((code, words), finder) in self.codes.runs(block.words.len()).zip(&mut self.finders) {
            for first in words.clone().step_by(MAX_LANES) {
                values.clear();
                for word in first..words.end.min(first + MAX_LANES) {
                    values.extend(completed(block.z(word), code.has_pilots()));
                }
                symbols.resize(values.len(), 0);
                finder.find(values, symbols, shared);
                for (word, (z, symbols)) in (first..).zip(values.chunks(n).zip(symbols.chunks(n))) {
                    if let Some((fit, misfit)) = regress(z, symbols) {
                        self.account.fits[word] = fit;
                        squares += misfit.min((n - 2) as f32);
                        freedom += (n - 2) as f32;
                    }
                }
            }
        }
        libm::sqrtf(squares / freedom).max(0.03)
    }
}

/// A word whose missing cells repeat its lowest value, which does no harm. A missing top pilot repeats the highest.
fn completed(z: &[f32], has_pilots: bool) -> impl Iterator<Item = f64> {
    let mut ends = None;
    let find_ends = || {
        let known = z.iter().filter(|&&z| z != MISSING);
        known.fold([0.0_f32; 2], |[low, high], &z| [low.min(z), high.max(z)])
    };
    z.iter().enumerate().map(move |(cell, &z)| match z {
        MISSING => ends.get_or_insert_with(find_ends)[usize::from(has_pilots && cell == 1)].into(),
        known => known.into(),
    })
}

/// The fit by least squares, if its gain is positive, and the sum of the squared residuals in levels.
fn regress(z: &[f64], symbols: &[u8]) -> Option<(Fit, f32)> {
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        z.iter().zip(symbols).map(|(&z, &symbol)| term(z, symbol.into())).sum::<f64>()
            / z.len() as f64
    };
    let (mean_z, mean_x) = (mean(&|z, _| z), mean(&|_, x| x));
    let t = mean(&|_, x| (x - mean_x) * (x - mean_x)) / mean(&|z, x| (z - mean_z) * (x - mean_x));
    let s = mean_x - t * mean_z;
    let misfit = z.len() as f64 * mean(&|z, x| (t * z + s - x) * (t * z + s - x));
    (t > 0.0 && t.is_finite()).then_some((Fit { t: t as f32, s: s as f32 }, misfit as f32))
}
