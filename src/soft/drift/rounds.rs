//! One account of a block is its levels and each word's fit. Each round improves both in turn.

use super::block::Block;
use super::finder::WordFinder;
use super::mixture::{Mixture, Score};
use super::scatter::Scatter;
use super::search::FitSearch;
use super::symmetric::Symmetric;
use crate::interrupt;
use crate::memory::{Reservation, Scratch, Workspace, push};
use crate::soft::code::{CodeModels, often_lacks_top};
use crate::soft::table::{Axis, Bins, Fit, Levels, Table};
use crate::vectors::MAX_LANES;
use crate::{Error, SimdLevel};
use alloc::{boxed::Box, vec::Vec};
use core::fmt;

/// The deviations by which a word's log-density must fall short of the usual for a poor fit. Fewer search, and may
/// erase, sound words; more let garbage pass.
const POOR: f64 = 4.0;
/// The further nats by which a poor word must fall short to be erased. With fewer, one bad cell can cost a word; with
/// more, garbage passes. See `soft::one_word_may_stray_from_a_shared_drift_and_garbage_is_erased`.
const FORGIVEN: f64 = 12.0;
/// A word is erased unless over this share of its tame cells lie on the axis. Lower trusts fits that ignore many cells;
/// higher erases words for a few outliers.
const LEAST_ON_AXIS: f64 = 0.7;
/// A word whose fit leaves it a smaller deviation, in levels, is as good as flat. Higher erases clean words that are
/// nearly all of one level; lower brings missing cells onto the axis.
const LEAST_DEVIATION: f32 = 1e-5;
/// The width of a uniform distribution, in standard deviations: √12.
const EVEN_WIDTH: f64 = 3.46;
/// The least n for a grid search. Shorter words have too many fits that look right for a grid to find the best.
pub(super) const SHORTEST_SEARCHED: usize = 8;

/// Learns the levels of a block, and each word's gain and offset.
#[derive(Clone)]
pub(crate) struct Learner {
    pub(crate) simd: SimdLevel,
    pub(crate) codes: CodeModels,
    /// A finder for each code, or none unless words often lack the top level.
    pub(in crate::soft) finders: Vec<Box<dyn WordFinder>>,
    /// The table, whose levels belong to `account`.
    pub(crate) table: Scratch<Table>,
    pub(crate) bins: Scratch<Bins>,
    pub(in crate::soft) block: Scratch<Block>,
    pub(in crate::soft) account: Scratch<Account>,
    pub(in crate::soft) work: Scratch<LearnerBuffers>,
}

#[derive(Default)]
pub(in crate::soft) struct Account {
    pub fits: Vec<Fit>,
    /// The words that are flat, or that no fit explains.
    pub lost: Vec<bool>,
    pub(super) scatter: Scatter,
    /// The words that are lost but not flat, follow no rule of drift, or seem to have slipped a level.
    pub(super) strays: usize,
    /// The mean covariance of a word's stretch and shift.
    pub(super) doubt: Symmetric,
    /// The log-likelihood of the block, less what it costs to describe the account.
    pub(super) evidence: f64,
}

#[derive(Default)]
pub(in crate::soft) struct LearnerBuffers {
    pub(super) mixture: Mixture,
    pub(super) search: FitSearch,
    /// The best account so far, and the levels under which every word was last searched.
    pub(super) best: (Account, Levels),
    pub(super) searched: Levels,
    pub(super) symbols: Vec<u8>,
    pub(super) values: Vec<f64>,
    pub shared: Workspace,
    scores: Vec<Score>,
}

/// How far a round goes for better fits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Seek {
    /// Only judge the fits as they are.
    Nowhere,
    Nearby,
    /// Also search the grid for the words that fit poorly, stray, or have a wild cell.
    Doubtful,
    All,
}

impl fmt::Debug for Learner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Learner").field("codebook", &self.codes.data.book).finish_non_exhaustive()
    }
}

impl Learner {
    pub(crate) fn new<F: WordFinder>(codes: CodeModels) -> Result<Self, Error> {
        let mut finders = Vec::new();
        for (code, _) in codes.runs(0).filter(|_| often_lacks_top(&codes.data.book)) {
            push(&mut finders, F::for_words_of(&code.book)?)?;
        }
        let (table, bins, block, account, work) = Default::default();
        Ok(Self { simd: SimdLevel::default(), codes, finders, table, bins, block, account, work })
    }

    /// Reserves every buffer but [`bins`](Self::bins), for blocks of `words`.
    pub(crate) fn reserve(&mut self, words: usize, reservation: &mut Reservation) {
        let (q, n) = (self.codes.shares.len(), self.codes.data.book.n());
        let (points, found) =
            (Axis::fine_points(q), if self.finders.is_empty() { 0 } else { MAX_LANES * n });
        let LearnerBuffers { mixture, search, best, searched, symbols, values, shared, scores } =
            &mut *self.work;
        reservation.workspace(shared, |reservation| {
            self.table.reserve([q, points], reservation);
            self.finders.iter_mut().for_each(|finder| finder.reserve(reservation));
        });
        self.block.reserve([words, n], reservation);
        for account in [&mut *self.account, &mut best.0] {
            reservation.buffer(&mut account.fits, words);
            reservation.buffer(&mut account.lost, words);
        }
        mixture.reserve(points, reservation);
        search.reserve([q, points], reservation);
        [&mut best.1, searched].into_iter().for_each(|levels| levels.reserve(q, reservation));
        reservation.buffer(symbols, found);
        reservation.buffer(values, found.max(words));
        reservation.buffer(scores, words);
    }

    pub(crate) fn is_drift_shared(&self) -> bool {
        self.account.scatter.spread() == 0.0
    }

    /// Whether a word is lost, and whether it is flat.
    pub(crate) fn loss(&self, word: usize) -> (bool, bool) {
        (self.account.lost[word], self.block.words[word].is_flat())
    }

    /// Improves the fits, and then the levels by at most `steps` of expectation-maximisation.
    pub(super) fn round(&mut self, seek: Seek, steps: usize) {
        self.improve_fits(seek);
        // If hardly a word fits, it is the levels that are wrong, and they must be learned from all words.
        let lost = &mut self.account.lost;
        if 10 * lost.iter().filter(|&&is_lost| is_lost).count() > 9 * lost.len() {
            lost.iter_mut()
                .zip(&self.block.words)
                .for_each(|(is_lost, word)| *is_lost = word.is_flat());
        }
        self.count_left_out();
        self.account.evidence -=
            f64::from(self.table.improve(self.simd, &self.codes, steps, &mut self.work.shared));
        self.normalise();
    }

    pub(super) fn normalise(&mut self) {
        let Fit { t, s } = self.table.normalise();
        self.account.fits.iter_mut().for_each(|fit| *fit = Fit { t: fit.t * t, s: fit.s * t + s });
    }

    /// Bins each word by its fit, and counts those that are not lost.
    pub(super) fn count(&mut self, axis: Axis) {
        let (n, Account { fits, lost, .. }) = (self.block.n, &*self.account);
        self.bins.prepare(fits.len() * n, axis.points);
        for (word, fit) in fits.iter().enumerate() {
            let map = Fit { t: fit.t / axis.step, s: (fit.s - axis.start) / axis.step };
            self.bins.quantise(word * n, self.block.z(word), map);
        }
        self.table.histogram.count(axis, &self.bins, n, &|word| !lost[word]);
    }

    /// Counts each cell where it would lie had it been left out of its word's fit.
    pub(super) fn count_left_out(&mut self) {
        self.count(self.work.mixture.axis);
        let Table { levels, values, histogram, .. } = &mut *self.table;
        self.work.mixture.leave_one_out(levels, self.account.doubt, values);
        let axis = histogram.axis;
        histogram.spread(|point| (values[point] - axis.start) / axis.step);
    }

    /// Replaces every fit by the best on the grid.
    pub(super) fn search_afresh(&mut self) {
        let (search, levels) = (&mut self.work.search, &self.table.levels);
        search.tabulate(self.simd, levels, &self.codes.shares);
        for (code, words) in self.codes.runs(self.block.words.len()) {
            let grid = search.grid(levels, code);
            words.for_each(|word| {
                self.account.fits[word] = search.best(self.simd, &grid, &self.block, word, code)
            });
        }
    }

    pub(super) fn improve_fits(&mut self, seek: Seek) {
        let (words, searches) =
            (self.block.words.len(), matches!(seek, Seek::Doubtful | Seek::All));
        self.work.mixture.tabulate(self.simd, &self.table.levels, &self.codes.shares);
        if searches {
            self.work.search.tabulate(self.simd, &self.table.levels, &self.codes.shares);
        }
        self.work.scores.clear();
        for word in 0..words {
            let score =
                self.work.mixture.score(self.simd, &self.block, word, self.account.fits[word]);
            self.account.lost[word] = self.is_lost(word, &score);
            self.work.scores.push(score);
        }
        let LearnerBuffers { scores, values, .. } = &mut *self.work;
        let sound = scores.iter().zip(&self.account.lost).filter(|(_, lost)| !**lost);
        let scatter = Scatter::learn(sound.map(|(score, _)| score), values);

        let (mut doubt, mut sound, mut evidence, mut strays) = (Symmetric::default(), 0.0, 0.0, 0);
        for word in 0..words {
            interrupt::poll_at(word, self.block.n);
            let (standard, mut score) = (self.block.words[word], self.work.scores[word]);
            if standard.is_flat() {
                continue;
            }
            let is_doubtful = || {
                standard.wild > 0 || self.is_poor(word, &score) || scatter.judge(&score).is_stray
            };
            if searches && self.block.n >= SHORTEST_SEARCHED && (seek == Seek::All || is_doubtful())
            {
                (self.account.fits[word], score) = self.challenge(word, &scatter, score);
                self.account.lost[word] = self.is_lost(word, &score);
            }
            let (verdict, Account { fits, lost, .. }) = (scatter.judge(&score), &mut *self.account);
            if !lost[word] {
                (doubt, sound) = (doubt.plus(1.0, verdict.covariance), sound + 1.0);
                if seek != Seek::Nowhere {
                    fits[word] = self.work.mixture.moved(fits[word], verdict.step);
                }
            }
            // A word that has slipped by a level fits well, except that it lacks level 0.
            let lowest = standard.ends[0] * fits[word].t + fits[word].s;
            let lacks_zero =
                self.codes.of(word).has_ends[0] && 2.0 * lowest > self.table.levels[1].place;
            strays += usize::from(verdict.is_stray || lost[word] || lacks_zero);
            evidence += verdict.evidence.max(0.0);
        }
        let account = &mut *self.account;
        (account.scatter, account.strays, account.evidence) = (scatter, strays, evidence);
        account.doubt = doubt.scaled(1.0 / f64::max(sound, 1.0));
    }

    /// The log-density below which a word's cells fit poorly.
    fn poor_agreement(&self, cells: f64) -> f64 {
        let [mean, variance] = self.work.mixture.usual;
        cells * mean - POOR * libm::sqrt(cells * variance)
    }

    fn is_poor(&self, word: usize, score: &Score) -> bool {
        let off_axis = (self.block.n - self.block.words[word].wild) as f64 - score.cells;
        // NaN is poor too.
        !(off_axis < 0.5 && score.agreement > self.poor_agreement(score.cells))
    }

    /// Whether the fit flattens the word, or is poor and worse than if its cells were spread evenly.
    fn is_lost(&self, word: usize, &Score { agreement, cells, .. }: &Score) -> bool {
        let (tame, Fit { t, s }) =
            ((self.block.n - self.block.words[word].wild) as f64, self.account.fits[word]);
        let even = || -cells * libm::log(EVEN_WIDTH * self.work.mixture.radius);
        // A sound word with many cells of a wide level has a low density too, but lies near its levels.
        let misfit = || {
            self.block
                .z(word)
                .iter()
                .map(|z| self.table.levels.misfit(z * t + s).min(9.0))
                .sum::<f32>()
        };
        cells <= LEAST_ON_AXIS * tame
            || t < LEAST_DEVIATION
            || !agreement.is_finite()
            || agreement < self.poor_agreement(cells).min(even()) - FORGIVEN
                && f64::from(misfit()) > cells + POOR * libm::sqrt(2.0 * cells)
    }

    /// The better of a word's present fit and the best on the grid, with its score.
    fn challenge(&self, word: usize, scatter: &Scatter, score: Score) -> (Fit, Score) {
        let (LearnerBuffers { mixture, search, .. }, code, fit) =
            (&*self.work, self.codes.of(word), self.account.fits[word]);
        let rival =
            search.best(self.simd, &search.grid(&self.table.levels, code), &self.block, word, code);
        if (rival.t - fit.t).abs() + (rival.s - fit.s).abs() < 0.2 {
            return (fit, score);
        }
        let rival = mixture.moved(rival, mixture.score(self.simd, &self.block, word, rival).step);
        let both = [(fit, score), (rival, mixture.score(self.simd, &self.block, word, rival))];
        let [present, found] = both.map(|(fit, score)| {
            let verdict = scatter.judge(&score);
            verdict.evidence
                - search.end_cost(
                    self.block.words[word].ends,
                    code,
                    mixture.moved(fit, verdict.step),
                )
        });
        both[usize::from(found.is_finite() && found > present.max(f64::MIN))]
    }
}
