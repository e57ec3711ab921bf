//! Recognises erased cells without detecting any levels: by repeated samples, by a moment test for white Gaussian
//! noise, and by the absence of the parity's pilots.

use crate::detect::AnySamples;
use crate::memory::{Reservation, Workspace};
use crate::storage::ecc::Layout;
use core::array::from_fn;
use core::ops::Range;

/// The fewest cells whose moments are taken together; shorter words are grouped. Fewer give meaningless moments, and
/// more mix the drifts of more words.
const SHORTEST_GROUP: usize = 16;
/// A word is *level* if this share of its samples equals the one before. More misses erased words with a few flipped
/// cells, and less takes written words for erased. The next two shares trade likewise, for the whole page.
/// Tests: `erased_cells_look_erased_with_a_flip_or_noise_or_drift`, `written_cells_never_look_erased`.
const LEVEL: f32 = 0.8;
/// The share of repeated samples above which the ADC counts as coarse compared with the noise.
const COARSE: f32 = 0.1;
/// After a failed read, cells seem erased if this share of the words is level, or if their mean kurtosis is
/// this share of a Gaussian's. Eight levels have 0.6 of it.
const NEARLY_ALL: f32 = 0.9;

/// The standard error of each of a group's [departures](CellShape::departures), times the root of its number of cells.
const SCATTER: [f32; 4] = [2.45, 1.63, 0.13, 1.0];
/// A departure counts as Gaussian within `CHANCE` standard errors plus `SLACK`. Less sends more erased pages through
/// every reader, and more leaves only the pilots to save a written page from refusal.
const CHANCE: f32 = 3.5;
const SLACK: [f32; 4] = [0.2, 0.1, 0.025, 0.05];
/// The fewest cells that the Gaussian test judges; every page has more. With fewer, the moments' heavy tails fail
/// erased pages. With more, a written page takes longer to leave the test.
const FEWEST_CELLS: f32 = 256.0;
/// Samples crowd on one value if their share of repeats exceeds the code's by this much. More sends erased pages
/// through every reader, and less risks refusing a written page.
const CROWDED: f32 = 0.25;
/// The pilots of up to `PILOT_WORDS` words show if their mean difference exceeds `PILOT_ERRORS` standard errors and
/// `PILOT_DEVIATIONS` standard deviations of the samples; the two end levels are at least 2 of those apart. Lower
/// limits refuse more erased pages slowly: one in 100 with few parity words as it is. Higher ones refuse written pages.
/// Test: `levels_that_are_spaced_like_a_bell_are_not_taken_for_erased_cells`.
const PILOT_WORDS: usize = 32;
const PILOT_ERRORS: f32 = 2.3;
const PILOT_DEVIATIONS: f32 = 1.25;

/// The statistics of a group of cells that is neither flat nor missing.
#[derive(Clone, Copy, Default)]
struct CellShape {
    /// How far the standardised samples z depart from white Gaussian noise: in skewness, in relative kurtosis, in the
    /// mean of 1/(1 + z²), and in the correlation of neighbours.
    departures: [f32; 4],
    /// The share of samples that repeat the one before.
    repeats: f32,
    /// z of the second cell minus z of the first. In a parity word, those are the pilots.
    rise: f32,
}

#[derive(Default)]
pub(super) struct Look {
    /// The number of words whose samples are nearly all equal.
    pub(super) level_words: usize,
    /// Sums over the words: of the likeness to white Gaussian noise (about 1 for such noise), and of the share of
    /// repeats.
    bells: f32,
    repeats: f32,
}

fn group_len(layout: &Layout) -> usize {
    SHORTEST_GROUP.next_multiple_of(layout.n)
}

fn groups(layout: &Layout) -> impl Iterator<Item = Range<usize>> + use<> {
    let length = group_len(layout);
    (0..layout.cells(1).end / length).map(move |group| group * length..(group + 1) * length)
}

impl Look {
    pub(super) fn reserve(layout: &Layout, reservation: &mut Reservation) {
        reservation.loan(&[group_len(layout) * size_of::<f32>()]);
    }

    pub(super) fn of(samples: &dyn AnySamples, layout: &Layout, work: &mut Workspace) -> Self {
        let (mut look, length) = (Self::default(), group_len(layout));
        for cells in groups(layout) {
            let flat = CellShape {
                repeats: f32::from(u8::from(samples.is_flat(cells.clone()))),
                departures: [f32::NAN; 4],
                rise: 0.0,
            };
            let CellShape { departures: [_, kurtosis, _, correlation], repeats, .. } =
                CellShape::of(samples, cells, work).unwrap_or(flat);
            // Wild cells and a drift within the word raise the kurtosis too.
            let is_white = kurtosis < 1.5 && correlation * libm::sqrtf(length as f32) < 2.5;
            let bell = if repeats >= LEVEL {
                1.0
            } else if is_white {
                1.0 + kurtosis
            } else {
                0.0
            };
            look.level_words += if repeats >= LEVEL { length / layout.n } else { 0 };
            look.bells += bell * (length / layout.n) as f32;
            look.repeats += repeats * (length / layout.n) as f32;
        }
        look
    }

    pub(super) fn level(words: usize) -> Self {
        Self { level_words: words, ..Self::default() }
    }

    /// Whether a page that did not read looks erased. Clear levels rule that out, unless they are a coarse ADC's codes.
    pub(super) fn seems_erased(&self, layout: &Layout, has_clear_levels: bool) -> bool {
        let words = layout.words(1).end as f32;
        self.level_words as f32 > NEARLY_ALL * words
            || self.bells > NEARLY_ALL * words
                && (!has_clear_levels || self.repeats > COARSE * words)
    }

    /// Whether no reader need try: the samples crowd on one value or are white Gaussian noise, all through
    /// the page, and the parity's pilots do not show. A page that was written fails this within its first words.
    pub(super) fn is_erased(
        samples: &dyn AnySamples,
        layout: &Layout,
        work: &mut Workspace,
    ) -> bool {
        let usual_repeats = 1.0 / layout.n.min(layout.top + 1) as f32;
        let (mut sums, mut count, mut missing) = (CellShape::default(), 0.0, 0);
        for cells in groups(layout) {
            let Some(shape) = CellShape::of(samples, cells.clone(), work) else {
                missing += usize::from(!samples.is_flat(cells));
                continue;
            };
            sums = CellShape {
                departures: from_fn(|k| sums.departures[k] + shape.departures[k]),
                repeats: sums.repeats + shape.repeats,
                ..sums
            };
            count += 1.0;
            let seen = count * cells.len() as f32;
            let chance = CHANCE / libm::sqrtf(seen);
            let is_gaussian = seen < FEWEST_CELLS
                || (0..4)
                    .all(|k| sums.departures[k].abs() < count * (SLACK[k] + chance * SCATTER[k]));
            let is_crowded = sums.repeats > count * (usual_repeats + CROWDED);
            // Levels may be spaced like a Gaussian's quantiles, so a Gaussian shape counts only if pilots can overrule
            // it.
            if !(is_crowded || is_gaussian && layout.parts[1].words > 0) {
                return false;
            }
        }
        let words = layout.words(1).take(PILOT_WORDS);
        let shapes = words.clone().filter_map(|word| {
            CellShape::of(samples, word * layout.n..(word + 1) * layout.n, work)
        });
        let pairs = words.len() as f32;
        let pilots_show = shapes.map(|shape| shape.rise).sum::<f32>()
            > (PILOT_ERRORS * libm::sqrtf(2.0 * pairs)).max(PILOT_DEVIATIONS * pairs);
        10 * missing <= groups(layout).count() && count > 0.0 && !pilots_show
    }
}

impl CellShape {
    fn of(samples: &dyn AnySamples, cells: Range<usize>, work: &mut Workspace) -> Option<Self> {
        let length = cells.len();
        let (values, m) =
            (samples.batch(cells, length, work.numbers(length)).samples, length as f32);
        let [sum] = sums(values, |value, _| [value - values[0]]);
        let mean = values[0] + sum / m;
        let [squares] = sums(values, |value, _| [(value - mean) * (value - mean)]);
        let scale = squares.is_normal().then(|| libm::sqrtf(m / squares))?;
        let [cubes, fourths, peak, products, repeats] = sums(values, |value, next| {
            let [z, after] = [value, next].map(|value| (value - mean) * scale);
            [
                z * z * z,
                z * z * z * z,
                1.0 / (1.0 + z * z),
                z * after,
                if value == next { 1.0 } else { 0.0 },
            ]
        })
        .map(|sum| sum / m);
        // The expected values of these statistics for m samples of Gaussian noise.
        let (kurtosis, usual_peak, correlation) =
            (3.0 * (m - 1.0) / (m + 1.0), 0.6557 - 0.13 / m, -1.0 / (m - 1.0));
        let departures =
            [cubes, fourths / kurtosis - 1.0, peak - usual_peak, products - correlation];
        Some(Self { departures, repeats, rise: (values[1] - values[0]) * scale })
    }
}

/// Sums `terms` of each value and its cyclic successor. Separate lanes break the chain of dependent additions.
#[inline(always)]
fn sums<const K: usize>(values: &[f32], terms: impl Fn(f32, f32) -> [f32; K]) -> [f32; K] {
    const LANES: usize = if crate::vectors::HAS_VECTORS { 4 } else { 1 };
    let (mut lanes, whole) = ([[0.0; LANES]; K], (values.len() - 1) / LANES * LANES);
    for (own, next) in values.as_chunks::<LANES>().0.iter().zip(values[1..].as_chunks::<LANES>().0)
    {
        for lane in 0..LANES {
            lanes
                .iter_mut()
                .zip(terms(own[lane], next[lane]))
                .for_each(|(sums, term)| sums[lane] += term);
        }
    }
    let mut totals = lanes.map(|lanes| lanes.iter().sum());
    for index in whole..values.len() {
        let next = values.get(index + 1).unwrap_or(&values[0]);
        totals.iter_mut().zip(terms(values[index], *next)).for_each(|(total, term)| *total += term);
    }
    totals
}
