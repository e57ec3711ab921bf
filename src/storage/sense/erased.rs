//! Tells an erased page from a programmed one after a few thresholds: by a rank-sum test of the parity's pilots, and by
//! the goodness of fit of one Gaussian. Each limit trades thresholds spent on erased pages against programmed pages
//! that are given up. Tests: `an_erased_page_is_given_up_within_sixteen_thresholds`,
//! `erased_cells_of_other_shapes_are_given_up_as_soon`, `levels_that_lie_within_one_bin_are_found_whatever_the_hint`.

use super::bell::{Bell, Prior};
use super::tally::Tally;
use crate::soft::Bins;
use crate::storage::ecc::Layout;

/// The thresholds after which a page is tested for being erased. More cost sensings, and fewer leave the test
/// undecided.
pub(super) const ERASED_AFTER: usize = 16;
/// The least share of the chip's range in which levels are sought. More loses narrow pages, and less costs thresholds.
const LEAST_SPAN: f32 = 0.02;
/// The standard errors by which the pilots must rise to prove a page programmed. Fewer let erased pages pass by chance,
/// and more leave programmed pages to the weaker tests.
const PILOTS_SHOW: f32 = 4.0;
/// The parity words with which the pilots reach `PILOTS_SHOW` as soon as a threshold divides the levels.
const ENOUGH_WORDS: usize = 12;
/// The greatest share of the cells in one bin at which the pilots are judged (`DIVIDED`), or the distribution's shape
/// (`RESOLVED`). More risks a verdict while levels hide in one bin, and less costs thresholds.
const DIVIDED: f32 = 0.8;
const RESOLVED: f32 = 0.25;
/// The greatest departure from one Gaussian that counts as erased. Evenly filled levels have about 0.08. More gives up
/// programmed pages, and less searches erased ones. The second limit holds if a few pilots look real.
const DEPARTURE: f32 = 0.025;
const DEPARTURE_WITH_PILOTS: f32 = 0.005;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Erasure {
    /// A programmed page could still hide in one bin.
    #[default]
    Open,
    Programmed,
    /// One level and no other.
    Erased,
    /// The page has no pilots, so it cannot be read. It may be erased cells of an odd shape, or another codec's page.
    Foreign,
}

/// `first_bin` is the number that `bins` gives to the tally's lowest bin.
pub(super) fn judge(tally: &Tally, bins: (&Bins, usize), layout: &Layout) -> Erasure {
    let (rise, words) = (pilots_rise(tally, bins, layout), layout.parts[1].words as f32);
    let (q, has_enough_words) = (layout.top as f32 + 1.0, layout.parts[1].words >= ENOUGH_WORDS);
    let (lacks_pilots, span) = (rise < words / 5.0, tally.span(0.05));
    let is_slight = span < LEAST_SPAN * tally.edges[tally.bins()];
    let fullest = tally.fullest(0.0).map_or(0.0, |(share, _)| share);
    if rise > PILOTS_SHOW * libm::sqrtf(words / 6.0) {
        return Erasure::Programmed;
    } else if span < 0.7 * q {
        // The cells span too few steps of the threshold to hold q levels.
        return Erasure::Erased;
    } else if fullest > if has_enough_words || lacks_pilots { DIVIDED } else { RESOLVED } {
        return if is_slight && tally.bins() > ERASED_AFTER {
            Erasure::Erased
        } else {
            Erasure::Open
        };
    }
    let has_pilots = rise >= 0.6 * words * (1.0 - 1.0 / q);
    if has_pilots && tally.bins() <= 2 * ERASED_AFTER {
        // The pilots look real, so only more thresholds can overrule them.
        return Erasure::Open;
    }
    let allowed = if has_pilots { DEPARTURE_WITH_PILOTS } else { DEPARTURE };
    let chance = 1.5 * tally.bins() as f32 / layout.cells(1).end as f32;
    let is_foreign = has_enough_words && lacks_pilots;
    if departure(tally) < allowed + chance || is_foreign && is_slight {
        Erasure::Erased
    } else if is_foreign {
        Erasure::Foreign
    } else {
        Erasure::Programmed
    }
}

/// The rank-sum statistic: over the parity words, the second pilot's mid-rank minus the first's, as shares of all
/// cells.
fn pilots_rise(tally: &Tally, (bins, first_bin): (&Bins, usize), layout: &Layout) -> f32 {
    let mut rise = 0.0;
    for word in layout.words(1) {
        bins.for_each(word * layout.n..word * layout.n + 2, |pilot, bin| {
            let rank = tally.below[bin - first_bin] + 0.5 * tally.share(bin - first_bin);
            rise += if pilot == 0 { -rank } else { rank };
        });
    }
    rise
}

/// A χ²-like distance from the Gaussian that fits best, damped so that a few stray cells hardly count.
fn departure(tally: &Tally) -> f32 {
    const CELLS: f32 = 1e4;
    let width = (tally.quantile(0.75) - tally.quantile(0.25)) / 1.35;
    let mut bell = Bell { place: tally.quantile(0.5), width: width.max(0.01) };
    let mut least = f32::MAX;
    for _ in 0..32 {
        // With few bins the fit is underdetermined, and an undamped step would run away.
        let (count, damping) = (|bin, _| CELLS * tally.share(bin), Prior(bell, [0.01 * CELLS; 2]));
        bell = bell.improved((tally, 0..tally.bins()), CELLS, &count, damping);
        let term = |bin| {
            let (found, expected) = (tally.share(bin), bell.chance(tally, bin));
            (found - expected) * (found - expected) / (found + expected + 0.02)
        };
        least = least.min((0..tally.bins()).map(term).sum());
    }
    least
}
