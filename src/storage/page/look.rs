//! What a page's words look like by themselves, whatever their levels. That tells erased cells.

use crate::detect::AnySamples;
use crate::memory::{Reservation, Workspace};
use crate::storage::ecc::Layout;
use core::array::from_fn;
use core::ops::Range;

/// Shorter words are taken several at a time, since their moments would say nothing.
const SHORTEST_GROUP: usize = 16;
/// A word is level if this share of its samples repeats the one before.
const LEVEL: f32 = 0.8;
/// An ADC is coarse beside the noise if this share does.
const COARSE: f32 = 0.1;
/// After a failed read, cells seem erased if this share of the words is level, or if their mean kurtosis is
/// this share of a Gaussian's. Eight levels have 0.6 of it.
const NEARLY_ALL: f32 = 0.9;

/// How far each of a group's [departures](CellShape::departures) scatters, times the root of its cells.
const SCATTER: [f32; 4] = [2.45, 1.63, 0.13, 1.0];
/// So many times what chance does, and this much more, still counts as Gaussian. More slack refuses
/// more kinds of erased page quickly, and leaves more to the pilots.
const CHANCE: f32 = 3.5;
const SLACK: [f32; 4] = [0.2, 0.1, 0.025, 0.05];
/// The moments of fewer cells stray far more often than a Gaussian number does. Every page has more.
const FEWEST_CELLS: f32 = 256.0;
/// Samples crowd on one value if this many more of them repeat than the code explains.
const CROWDED: f32 = 0.25;
/// The pilots of so many words are looked at. They show if their mean distance exceeds so many standard
/// errors, and so many deviations of the samples; the two end levels are at least 2 of those apart. Erased
/// cells take the slow way to their refusal one time in 100 with few parity words, and seldom with many.
const PILOT_WORDS: usize = 32;
const PILOT_ERRORS: f32 = 2.3;
const PILOT_DEVIATIONS: f32 = 1.25;

/// Of some cells that are neither flat nor missing.
#[derive(Clone, Copy, Default)]
struct CellShape {
    /// From white Gaussian noise, of the standardised samples z: in skewness, in relative kurtosis, in
    /// the mean of 1/(1 + z²), and in the correlation of neighbours.
    departures: [f32; 4],
    /// The share of samples that repeat the one before.
    repeats: f32,
    /// z of the second cell, less that of the first.
    rise: f32,
}

#[derive(Default)]
pub(super) struct Look {
    /// Those whose samples are nearly all equal.
    pub(super) level_words: usize,
    /// Over the words, of how much each is like white Gaussian noise, and of its repeats.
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

    /// For a page that did not read. The few codes of a coarse ADC pass for clear levels.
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
            // Levels that are spaced like a bell need the pilots to speak for them.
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
        // These are the means of m samples of Gaussian noise.
        let (kurtosis, usual_peak, correlation) =
            (3.0 * (m - 1.0) / (m + 1.0), 0.6557 - 0.13 / m, -1.0 / (m - 1.0));
        let departures =
            [cubes, fourths / kurtosis - 1.0, peak - usual_peak, products - correlation];
        Some(Self { departures, repeats, rise: (values[1] - values[0]) * scale })
    }
}

/// Sums terms of each value and the next, in a circle. Four lanes do not wait for each other.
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
