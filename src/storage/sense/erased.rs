//! Whether a few thresholds show that a page has been programmed.

use super::bell::{Bell, Prior};
use super::tally::Tally;
use crate::soft::Bins;
use crate::storage::ecc::Layout;

/// Before a page takes more thresholds than this, it is asked whether it has been programmed.
pub(super) const ERASED_AFTER: usize = 16;
/// Levels are not sought any longer within a smaller share of the chip's range.
const LEAST_SPAN: f32 = 0.02;
/// A page is programmed if its pilots rise by so many standard errors.
const PILOTS_SHOW: f32 = 4.0;
/// With so many parity words, they do as soon as any threshold divides the levels.
const ENOUGH_WORDS: usize = 12;
/// No bin may have more than this share of the cells before the pilots are believed, or the cells' shape.
const DIVIDED: f32 = 0.8;
const RESOLVED: f32 = 0.25;
/// Evenly filled levels depart from one Gaussian by about 0.08. Erased cells may by this much, or by the
/// second figure if the pilots look real but are too few to be sure.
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
    /// It has no pilots, so it cannot be read. It may be erased cells of an odd shape, or another codec's page.
    Foreign,
}

/// `first_bin` is what `bins` call the lowest.
pub(super) fn judge(tally: &Tally, bins: (&Bins, usize), layout: &Layout) -> Erasure {
    let (rise, words) = (pilots_rise(tally, bins, layout), layout.parts[1].words as f32);
    let (q, has_enough_words) = (layout.top as f32 + 1.0, layout.parts[1].words >= ENOUGH_WORDS);
    let (lacks_pilots, span) = (rise < words / 5.0, tally.span(0.05));
    let is_slight = span < LEAST_SPAN * tally.edges[tally.bins()];
    let fullest = tally.fullest(0.0).map_or(0.0, |(share, _)| share);
    if rise > PILOTS_SHOW * libm::sqrtf(words / 6.0) {
        return Erasure::Programmed;
    } else if span < 0.7 * q {
        // There are too few steps in it for q levels.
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
        // Only a closer look at so few cells can overrule them.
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

/// Summed over the parity words: the share of all cells that lie below the second pilot, less that below the first.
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

/// About the divergence from the Gaussian that fits best, except that a few stray cells hardly count.
fn departure(tally: &Tally) -> f32 {
    const CELLS: f32 = 1e4;
    let width = (tally.quantile(0.75) - tally.quantile(0.25)) / 1.35;
    let mut bell = Bell { place: tally.quantile(0.5), width: width.max(0.01) };
    let mut least = f32::MAX;
    for _ in 0..32 {
        // Few bins leave a direction open, along which an undamped step would run.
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
