//! One account of a block: its levels and each word's fit. Each round improves both in turn.

use super::axis::Axis;
use super::block::{Block, Fit};
use super::code::{Code, Codes};
use super::drift::{Drift, Estimate, Verdict};
use super::expectation::{Expectation, Tails};
use super::histogram::Histogram;
use super::level::WILD;
use super::levels::Levels;
use super::math::Symmetric;
use super::mixture::{Mixture, Score};
use super::search::{Search, ends};
use crate::SimdLevel;
use alloc::vec::Vec;
use num_integer::Integer;

/// A word fits poorly if its cells' log-density lies so many deviations below the usual.
const POOR: f64 = 4.0;
/// And it is lost only if that is so many nats more, which forgives it one cell.
const FORGIVEN: f64 = 12.0;
/// A word with no greater share of its cells on the axis is lost.
const LEAST_ON_AXIS: f64 = 0.7;
/// An even spread is √12 deviations wide.
const EVEN_WIDTH: f64 = 3.46;
/// In nats, ½ ln 2πe.
const GAUSSIAN_ENTROPY: f64 = 1.42;
/// The nats that it costs a word to owe nothing to the levels.
const GARBAGE: f64 = 20.0;
/// Shorter words have too many fits that look right for a grid to find the best.
pub(super) const SHORTEST_SEARCHED: usize = 8;

#[derive(Default)]
pub(super) struct Model {
    pub(super) levels: Levels,
    pub(super) fits: Vec<Fit>,
    /// The words that are flat, or that no fit explains.
    pub(super) lost: Vec<bool>,
    pub(super) drift: Drift,
    /// The words that are lost but not flat, follow no rule of drift, or seem to have slipped a level.
    pub(super) strays: usize,
    /// The mean covariance of a word's stretch and shift.
    pub(super) doubt: Symmetric,
    /// The log-likelihood of the block, less what it costs to describe the model.
    pub(super) evidence: f64,
}

/// Which words a round searches a better fit for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Seek {
    None,
    /// Those that fit poorly, stray, or have a wild cell.
    Doubtful,
    All,
}

/// The tables and buffers of a round.
#[derive(Default)]
pub(super) struct Tools {
    pub(super) histogram: Histogram,
    pub(super) expectation: Expectation,
    pub(super) mixture: Mixture,
    pub(super) search: Search,
    /// Where each point of the axis lies when a cell is left out of its word's fit.
    pub(super) positions: Vec<f32>,
    estimates: Vec<Estimate>,
    kept_fits: Vec<Fit>,
    ordered: Vec<f64>,
}

/// What every step of learning works on.
pub(super) struct Bench<'a> {
    pub(super) simd: SimdLevel,
    pub(super) codes: &'a mut Codes,
    pub(super) block: &'a Block,
    pub(super) tools: &'a mut Tools,
}

impl Bench<'_> {
    /// Improves the fits, and then the levels by at most so many steps.
    pub(super) fn round(&mut self, model: &mut Model, seek: Seek, steps: usize) {
        self.improve_fits(model, seek);
        self.count_left_out(model);
        self.improve_levels(model, steps);
    }

    /// Takes the model as it is for the final one, and finds its evidence.
    pub(super) fn assess(&mut self, model: &mut Model) {
        let mut fits = core::mem::take(&mut self.tools.kept_fits);
        fits.clone_from(&model.fits);
        self.improve_fits(model, Seek::None);
        self.tools.kept_fits = core::mem::replace(&mut model.fits, fits);
        self.tools.mixture.leave_one_out(model.doubt, &mut self.tools.positions);
    }

    /// The last round, which also settles whether the levels have tails.
    pub(super) fn finish(&mut self, model: &mut Model) {
        self.improve_fits(model, Seek::Doubtful);
        self.count_left_out(model);
        let Tools { histogram, expectation, mixture, positions, .. } = &mut *self.tools;
        expectation.finish(self.simd, (histogram, &self.codes.shares), &mut model.levels);
        model.levels.normalise(&mut model.fits);
        mixture.tabulate(self.simd, &model.levels, &self.codes.shares);
        mixture.leave_one_out(model.doubt, positions);
    }

    /// Counts the words that are not lost.
    pub(super) fn count(&mut self, model: &Model, axis: Axis) {
        let words = (0..model.fits.len()).filter(|&word| !model.lost[word]);
        let per_sample =
            |word: usize| f64::from(model.fits[word].t) / self.block.words[word].deviation;
        let quantum =
            words.clone().map(|word| self.block.quantum * per_sample(word)).reduce(f64::min);
        self.tools.histogram.count(
            self.simd,
            axis,
            quantum.unwrap_or(0.0) as f32,
            words.map(|word| (self.block.z(word), model.fits[word])),
        );
    }

    fn count_left_out(&mut self, model: &Model) {
        self.count(model, self.tools.mixture.axis);
        let Tools { histogram, mixture, positions, .. } = &mut *self.tools;
        mixture.leave_one_out(model.doubt, positions);
        histogram.warp(positions);
    }

    /// Works on the histogram as it is.
    pub(super) fn improve_levels(&mut self, model: &mut Model, steps: usize) {
        let samples = (&self.tools.histogram, &self.codes.shares[..]);
        let merit = self.tools.expectation.improve(
            self.simd,
            samples,
            &mut model.levels,
            Tails::Learned,
            steps,
        );
        model.evidence -= f64::from(merit.complexity);
        model.levels.normalise(&mut model.fits);
    }

    /// The vector additions that a search takes for each cell.
    pub(super) fn grid_size(&mut self, model: &Model) -> usize {
        self.tools.search.tabulate(self.simd, &model.levels, &self.codes.shares);
        self.tools.search.grid(&model.levels, &self.codes.data).size()
    }

    /// Replaces every fit by the best on the grid.
    pub(super) fn search_afresh(&mut self, model: &mut Model) {
        self.tools.search.tabulate(self.simd, &model.levels, &self.codes.shares);
        for (code, words) in self.codes.runs(model.fits.len()) {
            let grid = self.tools.search.grid(&model.levels, code);
            for word in words {
                model.fits[word] = self.tools.search.best(self.simd, &grid, self.block, word, code);
            }
        }
    }

    fn improve_fits(&mut self, model: &mut Model, seek: Seek) {
        let (block, words) = (self.block, model.fits.len());
        self.tools.mixture.tabulate(self.simd, &model.levels, &self.codes.shares);
        self.tools.estimates.clear();
        for word in 0..words {
            let estimate = self.estimate(word, model.fits[word]);
            model.lost[word] = self.is_lost(model, word, estimate.score());
            self.tools.estimates.push(estimate);
        }
        let Tools { estimates, ordered, .. } = &mut *self.tools;
        ordered.clear();
        ordered.reserve(words);
        let sound = estimates.iter().zip(&model.lost).filter(|(_, lost)| !**lost);
        model.drift = Drift::learn(sound.map(|(estimate, _)| estimate), ordered);

        let (mut doubt, mut sound, mut has_table) = (Symmetric::default(), 0.0, false);
        (model.evidence, model.strays) = (0.0, 0);
        for word in (0..words).filter(|&word| !block.words[word].is_flat()) {
            let mut estimate = self.tools.estimates[word];
            let mut verdict = model.drift.judge(&estimate);
            let is_doubtful = verdict.is_stray
                || block.words[word].wild > 0
                || self.is_poor(word, estimate.score());
            // The moments of a balanced word are its fit, unless a cell is wild.
            let is_sure = self.codes.of(word).is_balanced()
                && block.words[word].wild == 0
                && !model.lost[word];
            if !is_sure && (seek == Seek::All || (seek == Seek::Doubtful && is_doubtful)) {
                if !core::mem::replace(&mut has_table, true) {
                    self.tools.search.tabulate(self.simd, &model.levels, &self.codes.shares);
                }
                self.challenge(model, word, &mut estimate, &mut verdict);
                model.lost[word] = self.is_lost(model, word, estimate.score());
            }
            let fit = self.tools.mixture.frame.moved(model.fits[word], verdict.step);
            if !model.lost[word] {
                (doubt, sound) = (doubt + verdict.covariance, sound + 1.0);
                model.fits[word] = fit;
            }
            model.strays += usize::from(
                verdict.is_stray || model.lost[word] || self.lacks_level_zero(model, word),
            );
            model.evidence += verdict.evidence.max(self.least_evidence(word));
        }
        model.doubt = doubt * (1.0 / f64::max(sound, 1.0));
    }

    fn estimate(&self, word: usize, fit: Fit) -> Estimate {
        let mixture = &self.tools.mixture;
        Estimate::new(
            self.block,
            word,
            mixture.frame,
            fit,
            mixture.score(self.simd, self.block.z(word), fit),
        )
    }

    /// The evidence of a word that owes nothing to the levels: Gaussian samples, and a stray.
    fn least_evidence(&self, word: usize) -> f64 {
        let cells = (self.block.n - self.block.words[word].wild) as f64;
        cells * (-f64::from(libm::logf(WILD)) - GAUSSIAN_ENTROPY) - GARBAGE
    }

    /// A word that has slipped by a level fits well, but for this.
    fn lacks_level_zero(&self, model: &Model, word: usize) -> bool {
        let (code, Fit { t, s }) = (self.codes.of(word), model.fits[word]);
        code.has_ends[0] && model.levels.nearest(ends(self.block, word, code)[0] * t + s) > 0
    }

    fn is_poor(&self, word: usize, score: &Score) -> bool {
        let ([mean, variance], cells) = (self.tools.mixture.usual, score.cells);
        let off_axis = (self.block.n - self.block.words[word].wild) as f64 - cells;
        // NaN is poor too.
        !(off_axis < 0.5 && score.agreement > cells * mean - POOR * libm::sqrt(cells * variance))
    }

    /// Whether the word fits poorly, and worse than if its cells were spread evenly, even when its
    /// worst cell is forgiven.
    fn is_lost(&self, model: &Model, word: usize, score: &Score) -> bool {
        let ([mean, variance], cells) = (self.tools.mixture.usual, score.cells);
        let tame = (self.block.n - self.block.words[word].wild) as f64;
        if self.block.words[word].is_flat()
            || cells <= LEAST_ON_AXIS * tame
            || !score.agreement.is_finite()
        {
            return true;
        }
        let even = -cells * libm::log(EVEN_WIDTH * self.tools.mixture.frame.radius);
        // A sound word with many cells of a wide level has a low density too.
        score.agreement < even.min(cells * mean - POOR * libm::sqrt(cells * variance)) - FORGIVEN
            && {
                let fit = model.fits[word];
                let misfits = self
                    .block
                    .z(word)
                    .iter()
                    .map(|z| model.levels.misfit(z * fit.t + fit.s).min(9.0));
                f64::from(misfits.sum::<f32>()) > cells + POOR * libm::sqrt(2.0 * cells)
            }
    }

    /// Lets the best fit on the grid, and the block's usual one, try to beat a word's present fit.
    fn challenge(
        &mut self,
        model: &mut Model,
        word: usize,
        estimate: &mut Estimate,
        verdict: &mut Verdict,
    ) {
        let (frame, code) = (self.tools.mixture.frame, self.codes.of(word));
        let grid = self.tools.search.grid(&model.levels, code);
        let searched = (self.block.n >= SHORTEST_SEARCHED)
            .then(|| self.tools.search.best(self.simd, &grid, self.block, word, code));
        let usual = verdict.is_stray.then(|| model.drift.usual_fit(self.block, word, frame));
        // Moments mislead in a word that is not scrambled, such as parity that ends in zeros.
        let [low, high] = ends(self.block, word, code);
        let t = model.levels.top() / (high - low);
        let by_ends = self.is_poor(word, estimate.score()).then_some(Fit { t, s: -t * low });
        for rival in searched.into_iter().chain(usual).chain(by_ends) {
            let fit = model.fits[word];
            if (rival.t - fit.t).abs() + (rival.s - fit.s).abs() < 0.2
                || !(rival.t.is_normal() && rival.t > 0.0)
            {
                continue;
            }
            let rival = frame.moved(rival, self.estimate(word, rival).score().step);
            let rival_estimate = self.estimate(word, rival);
            let rival_verdict = model.drift.judge(&rival_estimate);
            let merit = |fit: Fit, verdict: &Verdict| {
                let fit = frame.moved(fit, verdict.step);
                verdict.evidence - self.tools.search.end_cost(self.block, word, code, fit)
            };
            if rival_verdict.evidence.is_finite()
                && merit(rival, &rival_verdict) > merit(fit, verdict).max(f64::MIN)
                && !is_stretched_twin(&model.levels, code, self.block.z(word), rival)
            {
                (model.fits[word], *estimate, *verdict) = (rival, rival_estimate, rival_verdict);
            }
        }
    }
}

/// Whether a fit takes a word to every second level from 0, or every third, and so on. No codeword
/// lies there, but the Jacobian favours such a fit of a short word when there is little noise.
fn is_stretched_twin(levels: &Levels, code: &Code, z: &[f32], fit: Fit) -> bool {
    let on_axis =
        z.iter().map(|z| z * fit.t + fit.s).filter(|y| (-1.0..=levels.top() + 1.0).contains(y));
    !code.has_ends[1]
        && on_axis
            .map(|y| levels.nearest(y))
            .try_fold(0, |divisor, level| Some(level.gcd(&divisor)).filter(|&divisor| divisor != 1))
            .is_some()
}
