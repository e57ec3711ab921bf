//! Where learning starts. Rounds only climb the nearest hill, so up to three starts compete.
//!
//! | Start | Serves |
//! |---|---|
//! | one fit for all words, and levels from the quantiles | shared drift, and a little more |
//! | equal levels, and each word's own fit | own drift on near-equal levels; few samples |
//! | each word standardised, and levels from the quantiles | own drift on any levels |

use super::axis::Axis;
use super::block::{Fit, MISSING};
use super::level::{Level, PRIOR_CELLS, PRIOR_WIDTH};
use super::levels::Moments;
use super::model::{Bench, Model, SHORTEST_SEARCHED, Seek};
use super::quantiles::Quantiles;
use alloc::vec::Vec;

/// Quantiles say nothing with fewer samples to a level.
const LEAST_SAMPLES: usize = 8;
/// The width, in gaps, that a search assumes until the true one is known.
const FIRST_WIDTH: f32 = 0.2;
/// The width, in gaps, that the quantiles give levels which have been blurred together.
const BLURRED_WIDTH: f32 = 0.37;
/// With fewer samples to a level, shared drift can look right by chance.
const CONVINCING_SAMPLES: usize = 200;
/// Nor does it convince if one word in so many strays.
const FEW_STRAYS: usize = 25;
/// The nats by which equal levels win a near tie.
const SIMPLICITY: f64 = 3.0;
/// Standardising blurs a cell by about q/√(12n) levels. Beyond this q²/n, the quantiles show nothing.
const MOST_BLUR: usize = 100;
/// Searching every word is not worth more vector additions than this for each cell.
const LARGEST_GRID: usize = 1024;
const MAX_ROUNDS: usize = 8;

/// [`Learner::fit_exactly`], by a pointer so that a program without it need not link exact detection.
pub(super) type ExactFit = fn(&mut Learner, &mut Bench) -> f32;

#[derive(Default)]
pub(super) struct Learner {
    pub(super) model: Model,
    rival: Model,
    quantiles: Quantiles,
    /// The levels under which every word was last searched.
    searched: Vec<Level>,
    filled: Vec<f32>,
    symbols: Vec<u8>,
}

impl Learner {
    pub(super) fn learn(&mut self, bench: &mut Bench, exact: Option<ExactFit>) {
        let (q, n) = (bench.codes.shares.len(), bench.block.n);
        let samples = bench.block.words.iter().filter(|word| !word.is_flat()).count() * n;
        let has_quantiles = samples >= LEAST_SAMPLES * q;
        let is_short = bench.codes.data.is_short();
        bench.tools.search.reserve(q);
        self.searched.clear();
        self.searched.reserve(q);
        self.quantiles.prepare(q, n, bench.block.words.len() * n);
        for model in [&mut self.model, &mut self.rival] {
            model.levels.set_equal(q, FIRST_WIDTH);
            model.fits.resize(bench.block.words.len(), Fit { t: 1.0, s: 0.0 });
            model.lost.resize(bench.block.words.len(), false);
            model.evidence = f64::NEG_INFINITY;
        }

        let (words, apart) = (samples / n, |deviations| bench.block.words_apart(deviations));
        let (may_share, seems_shared) = (2 * apart(1.35) < words, FEW_STRAYS * apart(4.0) <= words);
        if has_quantiles && n > 2 && may_share {
            self.start_shared(bench);
            self.keep_better();
            if samples >= CONVINCING_SAMPLES * q
                && seems_shared
                && self.is_evidently_shared(is_short)
            {
                return bench.finish(&mut self.model);
            }
        }
        let exact = exact.filter(|_| is_short);
        self.start_equal(bench, exact);
        self.rival.evidence += SIMPLICITY;
        if self.keep_better() && n < SHORTEST_SEARCHED && exact.is_some() {
            return;
        }
        if has_quantiles
            && n >= SHORTEST_SEARCHED
            && q * q <= MOST_BLUR * n
            && self.start_standardised(bench)
        {
            self.keep_better();
        }
        bench.finish(&mut self.model);
    }

    /// Own drift would show at the outer levels, if words have them, or else by blurring all.
    fn is_evidently_shared(&self, is_short: bool) -> bool {
        let Model { levels, drift, strays, fits, .. } = &self.model;
        let clear =
            (0..levels.len()).filter(|&level| levels[level].width < 0.25 * levels.gaps(level)[0]);
        drift.is_shared()
            && strays * FEW_STRAYS <= fits.len()
            && (!is_short || 2 * clear.count() > levels.len())
    }

    fn keep_better(&mut self) -> bool {
        let is_better =
            self.rival.evidence > self.model.evidence || !self.model.evidence.is_finite();
        if is_better {
            core::mem::swap(&mut self.model, &mut self.rival);
        }
        is_better
    }

    fn start_shared(&mut self, bench: &mut Bench) {
        self.fit_each(bench, |bench, word| {
            let (mean, deviation) = bench.block.relative(word);
            Fit { t: deviation.clamp(1e-20, 1e20) as f32, s: mean.clamp(-1e20, 1e20) as f32 }
        });
        self.take_quantiles(bench);
        self.quantiles.by_clusters(
            &bench.tools.histogram,
            &bench.codes.shares,
            &mut self.rival.levels,
        );
        bench.improve_levels(&mut self.rival, 8);
        bench.round(&mut self.rival, Seek::None, 4);
        if !self.rival.drift.is_shared() {
            self.settle(bench);
        }
    }

    fn start_equal(&mut self, bench: &mut Bench, exact: Option<ExactFit>) {
        self.fit_each(bench, |_, _| Fit { t: 1.0, s: 0.0 });
        self.rival.levels.set_equal(bench.codes.shares.len(), FIRST_WIDTH);
        if let Some(fit_exactly) = exact.filter(|_| bench.block.n < SHORTEST_SEARCHED) {
            // Such a word's own fit takes up nearly all that it could tell of the levels.
            let noise = fit_exactly(self, bench);
            self.rival.levels.set_equal(bench.codes.shares.len(), noise);
            return bench.assess(&mut self.rival);
        } else if let Some(fit_exactly) = exact {
            fit_exactly(self, bench);
        } else if bench.block.n < SHORTEST_SEARCHED
            && bench.codes.data.is_short()
            && bench.grid_size(&self.rival) > LARGEST_GRID
        {
            // The grid grows with q², and on so few cells nearly all of it would fit.
            let Moments { mean, deviation, .. } = self.rival.levels.moments(&bench.codes.shares);
            self.fit_each(bench, |_, _| Fit { t: deviation, s: mean });
        } else {
            bench.search_afresh(&mut self.rival);
        }
        self.note_search();
        bench.round(&mut self.rival, Seek::None, 4);
        self.settle(bench);
    }

    /// Returns false, early, if the levels look so equal that this start would repeat the other.
    fn start_standardised(&mut self, bench: &mut Bench) -> bool {
        self.fit_each(bench, |_, _| Fit { t: 1.0, s: 0.0 });
        self.take_quantiles(bench);
        let levels = &mut self.rival.levels;
        if (0..).zip(levels.iter()).all(|(index, level)| (level.place - index as f32).abs() < 0.2) {
            return false;
        }
        // The quantiles of levels that have been blurred together make them all this wide.
        levels.iter_mut().for_each(|level| level.width *= FIRST_WIDTH / BLURRED_WIDTH);
        bench.search_afresh(&mut self.rival);
        self.note_search();
        bench.round(&mut self.rival, Seek::None, 4);
        self.settle(bench);
        true
    }

    /// Runs rounds until they stop paying.
    fn settle(&mut self, bench: &mut Bench) {
        let enough = 1.0 + 0.002 * (self.rival.fits.len() * bench.block.n) as f64;
        for round in 0..MAX_ROUNDS {
            let seek = match round {
                _ if self.needs_search(bench) => Seek::All,
                0 => Seek::Doubtful,
                _ => Seek::None,
            };
            if seek == Seek::All {
                self.note_search();
            }
            let before = self.rival.evidence;
            bench.round(&mut self.rival, seek, 3);
            if self.rival.evidence < before + enough && !self.needs_search(bench) {
                break;
            }
        }
    }

    fn note_search(&mut self) {
        self.searched.clear();
        self.searched.extend_from_slice(&self.rival.levels);
    }

    /// Whether words may lie a level apart, and the levels are not what they were at the last search.
    fn needs_search(&self, bench: &mut Bench) -> bool {
        let levels = &self.rival.levels;
        // A search has six steps to a gap, so half a step of place matters, or a third more width.
        let has_changed = |index: usize| {
            let (now, then) = (levels[index], self.searched[index]);
            (now.place - then.place).abs() > 0.08 * levels.gaps(index)[0]
                || now.width > 1.35 * then.width
        };
        self.rival.drift.spread(bench.tools.mixture.frame) > 0.15
            && (self.searched.is_empty() || (0..levels.len()).any(has_changed))
            && bench.grid_size(&self.rival) <= LARGEST_GRID
    }

    fn fit_each(&mut self, bench: &Bench, fit: impl Fn(&Bench, usize) -> Fit) {
        for (index, word) in bench.block.words.iter().enumerate() {
            (self.rival.fits[index], self.rival.lost[index]) = (fit(bench, index), word.is_flat());
        }
    }

    /// The fits must leave the samples with a deviation near 1.
    fn take_quantiles(&mut self, bench: &mut Bench) {
        let Self { rival, quantiles, .. } = self;
        bench.count(rival, Axis::new([-8.0, 8.0], Axis::points_for(bench.codes.shares.len())));
        quantiles.by_shares(&bench.tools.histogram, &bench.codes.shares, &mut rival.levels);
        rival.levels.normalise(&mut rival.fits);
        bench.count(rival, rival.levels.axis());
    }

    /// Fits each word to its nearest codeword, which uses all that the code knows. Returns the noise.
    pub(super) fn fit_exactly(&mut self, bench: &mut Bench) -> f32 {
        const BATCH: usize = 16;
        let (block, n) = (bench.block, bench.block.n);
        let (mut squares, mut freedom) = (PRIOR_CELLS * PRIOR_WIDTH * PRIOR_WIDTH, PRIOR_CELLS);
        for (code, words) in bench.codes.runs(block.words.len()) {
            for first in words.clone().step_by(BATCH) {
                let batch = first..words.end.min(first + BATCH);
                self.filled.clear();
                for word in batch.clone() {
                    // One more cell of a level that is there does no harm.
                    let spare = block.words[word].extremes[0];
                    self.filled.extend(
                        block.z(word).iter().map(|&z| if z == MISSING { spare } else { z }),
                    );
                }
                self.symbols.resize(self.filled.len(), 0);
                code.detector.detect_readable(&self.filled, &mut self.symbols);
                for (word, (z, symbols)) in
                    batch.zip(self.filled.chunks(n).zip(self.symbols.chunks(n)))
                {
                    let Some(fit) = regress(z, symbols) else { continue };
                    let residuals =
                        z.iter().zip(symbols).map(|(z, &x)| z * fit.t + fit.s - f32::from(x));
                    squares +=
                        residuals.map(|residual| residual * residual).sum::<f32>().min(n as f32);
                    (self.rival.fits[word], freedom) = (fit, freedom + (n - 2) as f32);
                }
            }
        }
        libm::sqrtf(squares / freedom).max(0.03)
    }
}

/// The fit that takes the samples nearest to the word, if its scale is positive.
fn regress(z: &[f32], word: &[u8]) -> Option<Fit> {
    let mean_of = |term: &dyn Fn(f64, f64) -> f64| {
        z.iter().zip(word).map(|(&z, &x)| term(z.into(), x.into())).sum::<f64>() / z.len() as f64
    };
    let (mean_z, mean_x) = (mean_of(&|z, _| z), mean_of(&|_, x| x));
    let t =
        mean_of(&|_, x| (x - mean_x) * (x - mean_x)) / mean_of(&|z, x| (z - mean_z) * (x - mean_x));
    let fit = Fit { t: t as f32, s: (mean_x - t * mean_z) as f32 };
    (fit.t > 0.0 && fit.t.is_normal()).then_some(fit)
}
