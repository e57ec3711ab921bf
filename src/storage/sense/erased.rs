//! Whether a few thresholds show one level and no other.

use super::bell::{Bell, Prior};
use super::tally::Tally;
use crate::soft::Bins;
use crate::storage::ecc::Layout;

/// A page is programmed if its pilots rise by so many standard errors.
const PILOTS_SHOW: f32 = 4.0;
/// Or if its cells depart so far from one Gaussian, as evenly filled levels do by about 0.08. The second
/// holds if the pilots are too few to be sure, and do not speak against it.
const DEPARTURE: [f32; 2] = [0.025, 0.005];

/// `first_bin` is what `bins` call the lowest.
pub(super) fn seems_erased(
    tally: &Tally,
    (bins, first_bin): (&Bins, usize),
    layout: &Layout,
) -> bool {
    // From the share of all cells that lie below each parity word's first cell to that below its second.
    let mut rise = 0.0;
    for word in layout.words(1) {
        bins.for_each(word * layout.n..word * layout.n + 2, |pilot, bin| {
            let rank = tally.below[bin - first_bin] + 0.5 * tally.share(bin - first_bin);
            rise += if pilot == 0 { -rank } else { rank };
        });
    }
    let (words, top) = (layout.parts[1].words as f32, layout.top as f32);
    let may_be_pilots = rise >= 0.6 * words * top / (top + 1.0);
    let chance = 1.5 * tally.bins() as f32 / layout.cells(1).end as f32;
    let is_too_narrow = tally.quantile(0.95) - tally.quantile(0.05) < 0.7 * top;
    rise <= PILOTS_SHOW * libm::sqrtf(words / 6.0)
        && (is_too_narrow || departure(tally) < DEPARTURE[usize::from(may_be_pilots)] + chance)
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
