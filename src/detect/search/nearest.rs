//! The word nearest in Euclidean distance to the samples at a given scale and shift.
//!
//! This step is all that the search needs to know about a codebook.

use super::matching::{Matching, Pin};
use super::sorted::Sorted;
use crate::Codebook;
use crate::codebook::Family;
use crate::detect::point::Point;
use crate::detect::standard::Standardised;
use crate::memory::Reservation;
use alloc::vec::Vec;
use fearless_simd::{Level, dispatch, prelude::*};

/// The passes over a word's samples after which it is sorted, which costs about as much as those passes. Fewer would
/// sort for searches that are nearly over, and more would slow the long ones.
const PASSES_BEFORE_SORTING: usize = 128;
/// The samples that can be rounded in about the time of one threshold look-up. Look-ups replace rounding only in words
/// with more samples than this for each threshold. Both give the same word, so only speed depends on it.
const SAMPLES_PER_LOOKUP: usize = 32;

/// What the search needs to know of a word x.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WordMoments {
    pub(super) mean: f64,
    pub(super) variance: f64,
    /// Its covariance with the standardised samples.
    pub(super) covariance: f64,
}

/// Σd, Σd² and Σd·z, where d is the word less `centre`, a level near its mean. The first two are exact.
#[derive(Clone, Copy, Default)]
struct Sums {
    centre: f64,
    first: f64,
    second: f64,
    cross: f64,
}

#[derive(Default)]
pub(super) struct Nearest {
    pub(super) z: Standardised,
    sorted: Sorted,
    matching: Matching,
    /// The references that `matching` must place anew at each point, if any.
    references: Vec<u8>,
    pins: Vec<Pin>,
    top: f64,
    passes: usize,
}

impl Nearest {
    pub(super) fn reserve(&mut self, book: &Codebook, reservation: &mut Reservation) {
        let references = if let Family::Constrained(set) = book.family() { set.len() } else { 0 };
        self.z.reserve(book.n(), reservation);
        self.sorted.reserve(book.n(), reservation);
        self.matching.reserve(references, reservation);
        reservation.buffer(&mut self.references, references);
        reservation.buffer(&mut self.pins, references.max(2));
    }

    /// Gets ready for the word that has just been loaded into `z`.
    pub(super) fn prepare(&mut self, book: &Codebook) {
        let top = (book.q() - 1) as u8;
        (self.top, self.passes) = (top.into(), 0);
        self.sorted.clear();
        self.references.clear();
        self.pins.clear();
        let ends = match book.family() {
            Family::Optimal | Family::Balanced => return,
            Family::Pilots => [0, 1],
            Family::Constrained(_) if book.has_both_ends_only() => [self.z.lowest, self.z.highest]
                .map(|end| self.z.values().iter().position(|&z| z == end).unwrap_or(0)),
            Family::Constrained(references) => {
                self.references.extend(references.iter());
                return self.sorted.load(self.z.values());
            }
        };
        self.pins
            .extend([Pin { position: ends[0], symbol: 0 }, Pin { position: ends[1], symbol: top }]);
    }

    pub(super) fn sorted(&mut self) -> &Sorted {
        if !self.sorted.is_loaded() {
            self.sorted.load(self.z.values());
        }
        &self.sorted
    }

    /// The moments of the nearest word at a point.
    #[inline(never)]
    pub(super) fn moments(&mut self, simd: Level, point: Point) -> WordMoments {
        dispatch!(simd, simd => self.moments_at(simd, [point])[0])
    }

    /// The moments of the nearest words at several points, in one pass. Two points take little longer than one.
    #[inline(always)]
    pub(super) fn moments_at<S: Simd, const K: usize>(
        &mut self,
        simd: S,
        points: [Point; K],
    ) -> [WordMoments; K] {
        let (top, mut sums, mut words) =
            (self.top, [Sums::default(); K], [WordMoments::default(); K]);
        self.passes += K;
        let sorting_pays = self.passes > PASSES_BEFORE_SORTING || self.sorted.is_loaded();
        if sorting_pays && self.z.n > SAMPLES_PER_LOOKUP * top as usize {
            (0..K).for_each(|k| sums[k] = sum_by_thresholds(self.sorted(), points[k], top));
        } else {
            sums = sum_by_rounding(simd, &self.z.padded, points, top);
        }
        for k in 0..K {
            words[k] = self.with_pins(points[k], sums[k]);
        }
        words
    }

    #[inline(always)]
    fn with_pins(&mut self, point: Point, mut sums: Sums) -> WordMoments {
        let (n, top, centre) = (self.z.n, self.top, sums.centre);
        self.place_references(point);
        for pin in &self.pins {
            let z = self.z.padded[pin.position];
            let (rounded, pinned) = (point.level(z, top) - centre, f64::from(pin.symbol) - centre);
            sums.first += pinned - rounded;
            sums.second += pinned * pinned - rounded * rounded;
            sums.cross += (pinned - rounded) * z;
        }
        let (n, share) = (n as f64, 1.0 / n as f64);
        WordMoments {
            mean: centre + sums.first * share,
            variance: (n * sums.second - sums.first * sums.first) * share * share,
            covariance: sums.cross * share,
        }
    }

    pub(super) fn write(&mut self, point: Point, word: &mut [u8]) {
        for (symbol, &z) in word.iter_mut().zip(self.z.values()) {
            *symbol = point.level(z, self.top) as u8;
        }
        self.place_references(point);
        for pin in &self.pins {
            word[pin.position] = pin.symbol;
        }
    }

    #[inline]
    fn place_references(&mut self, point: Point) {
        if !self.references.is_empty() {
            self.matching.solve(&self.sorted, point, self.top, &self.references, &mut self.pins);
        }
    }
}

/// Rounds exactly as [`Point::level`] does, so the padding rounds to `centre` and adds nothing.
#[inline(always)]
fn sum_by_rounding<S: Simd, const K: usize>(
    simd: S,
    z: &[f64],
    points: [Point; K],
    top: f64,
) -> [Sums; K] {
    let (mut sums, mut lanes) = ([Sums::default(); K], [[S::f64s::splat(simd, 0.0); 3]; K]);
    for k in 0..K {
        sums[k].centre = points[k].level(0.0, top);
    }
    for z in z.chunks_exact(S::f64s::LEN) {
        let z = S::f64s::from_slice(simd, z);
        for k in 0..K {
            let (Point { t, s }, [first, second, cross]) = (points[k], lanes[k]);
            let d = (z * t + s).max(0.0).min(top).round_ties_even() - sums[k].centre;
            lanes[k] = [first + d, d.mul_add(d, second), d.mul_add(z, cross)];
        }
    }
    for (sums, [first, second, cross]) in sums.iter_mut().zip(&lanes) {
        (sums.first, sums.second, sums.cross) =
            (first.reduce_sum(), second.reduce_sum(), cross.reduce_sum());
    }
    sums
}

/// A word is the sum of its q − 1 threshold words, so each threshold adds a tail of the samples.
fn sum_by_thresholds(sorted: &Sorted, point: Point, top: f64) -> Sums {
    let (n, spacing, centre) = (sorted.values.len(), 1.0 / point.t, point.level(0.0, top));
    let mut sums =
        Sums { centre, first: -centre * n as f64, second: centre * centre * n as f64, cross: 0.0 };
    for level in (1..=top as u32).map(f64::from) {
        let mut below = sorted.count_below((level - 0.5 - point.s) * spacing);
        // Samples on a threshold must fall as `Point::level` has them, or the pins would miscount.
        let reaches = |z: &f64| point.level(*z, top) >= level;
        if sorted.values[..below].last().is_some_and(reaches)
            || sorted.values.get(below).is_some_and(|z| !reaches(z))
        {
            below = sorted.values.partition_point(|z| !reaches(z));
        }
        let above = (n - below) as f64;
        sums.first += above;
        sums.second += (2.0 * (level - centre) - 1.0) * above;
        sums.cross += sorted.tails[below];
    }
    sums
}
