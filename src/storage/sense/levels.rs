//! A page's levels as a Gaussian mixture, fitted to a tally by expectation-maximisation. They give each bin's LLRs, and
//! the read thresholds that add the most mutual information. *Doubt* is conditional entropy.

use super::bell::{Bell, Prior};
use super::tally::Tally;
use crate::memory::Reservation;
use crate::soft::{CodeModel, equivalent_noise};
use alloc::vec::Vec;
use core::f32::consts::LOG2_E;
use core::ops::Range;

/// A level's width at the start of a fit, over the gap to its nearer neighbour. A start far off takes more steps.
const USUAL_WIDTH: f32 = 0.2;
/// The least width, on the same scale. If smaller, a hint misses the first cells that stray as pages age. If larger,
/// clean pages look noisy. Test: `the_hint_follows_flash_as_it_ages_and_recovers_from_a_jump`.
const LEAST_WIDTH: f32 = 0.1;
/// The steps of expectation-maximisation, and of Fisher scoring once the page has been read. More cost time, and fewer
/// leave worse levels, which cost thresholds. Test: `few_thresholds_read_a_page`.
const STEPS: usize = 10;
const STEPS_WITH_TRUTH: usize = 4;
/// The priors' weights, for a place and a width, while the page is unknown. They pool the widths that the thresholds
/// leave undetermined: more hides real differences, and less lets those widths wander.
const POOLING: [f32; 2] = [1.0, 8.0];
/// The weights of the levels so far, when they are refitted to a decoded page. More is steadier, and lags behind
/// ageing.
const MEMORY: [f32; 2] = [10.0, 20.0];
/// The prior share of stuck cells. More weakens every LLR, and less trusts stuck cells until the decoder's feedback.
const STUCK: f32 = 0.01;
/// The candidate thresholds between two levels, as their LLR in nats. More cost time, and fewer place thresholds worse.
const LEANINGS: [f32; 9] = [0.0, -1.0, 1.0, -2.0, 2.0, -3.5, 3.5, -5.5, 5.5];

#[derive(Default)]
pub(super) struct SensedLevels {
    /// The levels, in ascending order.
    pub(super) bells: Vec<Bell>,
    /// The share of the cells that the mixture puts in each bin.
    expected: Vec<f32>,
}

/// The level that a bin reads as, and the counts of its cells that were written one below, at, and one above that
/// level.
pub(super) type Truth = (u8, [u32; 3]);

impl SensedLevels {
    pub(super) fn reserve(&mut self, [q, bins]: [usize; 2], reservation: &mut Reservation) {
        reservation.buffer(&mut self.bells, q);
        reservation.buffer(&mut self.expected, bins);
    }

    /// Fits the levels to the counts alone, given each level's share of the page's `cells` cells.
    pub(super) fn fit(&mut self, tally: &Tally, shares: &[f32], cells: usize) {
        // Where chance moves the quantiles by an eighth of a level, equal spacing may be the better start.
        let is_equal = 16 * shares.len() * shares.len() > cells && {
            let [unequal, equal] = [false, true].map(|is_equal| {
                self.fit_from(tally, (shares, cells), is_equal);
                self.expect(tally, shares);
                let logarithms = self.expected.iter().map(|&expected| libm::logf(expected));
                logarithms
                    .enumerate()
                    .map(|(bin, logarithm)| tally.share(bin) * logarithm)
                    .sum::<f32>()
            });
            // The fit from the quantiles overfits by about a nat for each level, so it is penalised.
            equal + 2.0 * shares.len() as f32 / cells as f32 > unequal
        };
        if !is_equal {
            self.fit_from(tally, (shares, cells), false);
        }
    }

    fn fit_from(&mut self, tally: &Tally, (shares, cells): (&[f32], usize), is_equal: bool) {
        let medians = shares.iter().scan(0.0, |below, share| {
            *below += share;
            Some(tally.quantile(*below - 0.5 * share))
        });
        self.bells.clear();
        self.bells.extend(medians.map(|place| Bell { place, width: 0.0 }));
        if is_equal {
            let (lowest, gap) = (self.bells[0].place, self.mean_gap());
            (0_u16..)
                .zip(&mut self.bells)
                .for_each(|(level, bell)| bell.place = lowest + gap * f32::from(level));
        }
        (0..shares.len()).for_each(|level| self.bells[level].width = USUAL_WIDTH * self.gap(level));
        for _ in 0..STEPS {
            self.expect(tally, shares);
            // The pooled width leaves out the lowest level, which is often far wider than the others.
            let logarithms = self.bells[1..].iter().map(|bell| libm::logf(bell.width));
            let width = libm::expf(logarithms.sum::<f32>() / (shares.len() - 1) as f32);
            for (level, share) in shares.iter().enumerate() {
                let (bell, cells) = (self.bells[level], share * cells as f32);
                let count =
                    |bin: usize, chance| cells * chance * tally.share(bin) / self.expected[bin];
                let prior = Prior(Bell { width, ..bell }, POOLING);
                self.set(
                    level,
                    bell.improved((tally, self.reach(tally, level)), cells, &count, prior),
                );
            }
        }
    }

    /// Refits the levels to a decoded page, whose written symbols are known.
    pub(super) fn learn(&mut self, tally: &Tally, truths: &[Truth]) {
        for level in 0..self.bells.len() {
            let count = |bin: usize, _| {
                let (read_as, counts) = truths[bin];
                counts
                    .get((level + 1).wrapping_sub(read_as.into()))
                    .map_or(0.0, |&count| count as f32)
            };
            let (prior, bins) = (Prior(self.bells[level], MEMORY), self.reach(tally, level));
            let cells = bins.clone().map(|bin| count(bin, 0.0)).sum();
            for _ in 0..STEPS_WITH_TRUTH {
                self.set(
                    level,
                    self.bells[level].improved((tally, bins.clone()), cells, &count, prior),
                );
            }
        }
    }

    fn neighbours(&self, level: usize) -> [f32; 2] {
        let place =
            |level: usize, otherwise| self.bells.get(level).map_or(otherwise, |bell| bell.place);
        [place(level.wrapping_sub(1), f32::NEG_INFINITY), place(level + 1, f32::INFINITY)]
    }

    fn gap(&self, level: usize) -> f32 {
        let ([below, above], place) = (self.neighbours(level), self.bells[level].place);
        (place - below).min(above - place).max(0.1)
    }

    fn set(&mut self, level: usize, Bell { place, width }: Bell) {
        let ([below, above], old) = (self.neighbours(level), self.bells[level].place);
        self.bells[level].place = place.max(0.5 * (below + old)).min(0.5 * (old + above));
        self.bells[level].width = width.max(LEAST_WIDTH * self.gap(level));
    }

    /// The bins in which a level may matter.
    fn reach(&self, tally: &Tally, level: usize) -> Range<usize> {
        let ([below, above], Bell { place, width }) = (self.neighbours(level), self.bells[level]);
        tally.bins_over(below.min(place - 4.0 * width)..above.max(place + 4.0 * width))
    }

    fn expect(&mut self, tally: &Tally, shares: &[f32]) {
        self.expected.clear();
        self.expected.resize(tally.bins(), 1e-12);
        for (level, share) in shares.iter().enumerate() {
            for bin in self.reach(tally, level) {
                self.expected[bin] += share * self.bells[level].chance(tally, bin);
            }
        }
    }

    /// The Kolmogorov–Smirnov distance between the mixture and the tally, at the thresholds.
    pub(super) fn misfit(&mut self, tally: &Tally, shares: &[f32]) -> f32 {
        self.expect(tally, shares);
        let excesses = self.expected.iter().enumerate().scan(0.0, |excess, (bin, expected)| {
            *excess += expected - tally.share(bin);
            Some(excess.abs())
        });
        excesses.fold(0.0, f32::max)
    }

    /// The root mean square of the levels' widths, over their mean gap.
    pub(super) fn noise(&self) -> f32 {
        let squares = self.bells.iter().map(|bell| bell.width * bell.width);
        libm::sqrtf(squares.sum::<f32>() / self.bells.len() as f32) / self.mean_gap().max(0.1)
    }

    fn mean_gap(&self) -> f32 {
        let top = self.bells.len() - 1;
        (self.bells[top].place - self.bells[0].place) / top as f32
    }

    /// The boundary above each level but the highest.
    pub(super) fn boundaries(&self) -> impl Iterator<Item = Boundary> {
        self.bells.windows(2).map(|pair| Boundary([pair[0], pair[1]]))
    }

    /// The σ of Gaussian noise with the same equivocation as the boundaries have by the measure `doubt`.
    pub(super) fn blur(&self, doubt: impl Fn(Boundary) -> f32) -> f32 {
        let q = self.bells.len();
        equivalent_noise(LOG2_E * self.boundaries().map(doubt).sum::<f32>() / q as f32, q)
    }

    /// Writes one bit's log-likelihood ratio for each bin. `sums` has room for two numbers a bin.
    pub(super) fn tabulate(
        &self,
        tally: &Tally,
        (code, bit): (&CodeModel, usize),
        sums: &mut [[f32; 2]],
        nats: &mut [f32],
    ) {
        sums.fill([1e-30; 2]);
        for (level, bell) in self.bells.iter().enumerate() {
            let own = usize::from(code.labels[level] >> (code.bits - 1 - bit) & 1);
            for bin in self.reach(tally, level) {
                // Where no level reaches, the nearest wins.
                let distance =
                    (0.5 * (tally.edges[bin] + tally.edges[bin + 1]) - bell.place) / bell.width;
                let chance = code.shares[level]
                    * (bell.chance(tally, bin) + 1e-7 / (1.0 + distance * distance));
                sums[bin][own] += chance;
                sums[bin][1 - own] += 0.5 * STUCK * chance;
            }
        }
        nats.iter_mut().zip(sums).for_each(|(nats, [zero, one])| *nats = libm::logf(*zero / *one));
    }
}

/// Two neighbouring levels.
#[derive(Clone, Copy)]
pub(super) struct Boundary([Bell; 2]);

impl Boundary {
    /// The value at which the upper level is `nats` likelier than the lower, by bisection.
    pub(super) fn at(self, nats: f32) -> f32 {
        let [lower, upper] = self.0;
        let square = |bell: Bell, value: f32| {
            ((value - bell.place) / bell.width) * ((value - bell.place) / bell.width)
        };
        let (mut low, mut high, wanted) =
            (lower.place, upper.place, 2.0 * (nats + libm::logf(upper.width / lower.width)));
        for _ in 0..10 {
            let middle = 0.5 * (low + high);
            *if square(lower, middle) - square(upper, middle) < wanted {
                &mut low
            } else {
                &mut high
            } = middle;
        }
        0.5 * (low + high)
    }

    /// The equivocation between the two levels that the bin from `low` to `high` adds, in nats, for one cell of each.
    fn doubt(self, low: f32, high: f32) -> f32 {
        let [a, b] = self.0.map(|bell| bell.between(low, high) + 1e-20);
        a * libm::log1pf(b / a) + b * libm::log1pf(a / b)
    }

    /// The equivocation of a hard read, with one threshold where the two densities cross.
    pub(super) fn hard_doubt(self) -> f32 {
        let crossing = self.at(0.0);
        self.doubt(f32::NEG_INFINITY, crossing) + self.doubt(crossing, f32::INFINITY)
    }

    pub(super) fn doubt_in(self, tally: &Tally) -> f32 {
        let bins = tally.bins_over(self.0[0].place..self.0[1].place);
        bins.map(|bin| self.doubt(tally.bound(bin), tally.bound(bin + 1))).sum()
    }

    /// The greatest fall in equivocation that one more threshold gives, and that threshold.
    pub(super) fn best_threshold(self, tally: &Tally) -> Option<(f32, f32)> {
        let gain = |threshold: f32| {
            let [low, high] = [0, 1].map(|side| tally.bound(tally.bin_of(threshold) + side));
            (
                self.doubt(low, high) - self.doubt(low, threshold) - self.doubt(threshold, high),
                threshold,
            )
        };
        LEANINGS
            .iter()
            .filter_map(|&nats| tally.fresh(self.at(nats)))
            .map(gain)
            .max_by(|a, b| a.0.total_cmp(&b.0))
    }
}
