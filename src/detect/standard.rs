//! Samples with gain and offset removed, in double precision.

use super::sample::{Sample, checked_extremes};
use crate::Error;
use crate::memory::Reservation;
use alloc::vec::Vec;

/// The samples are padded to a multiple of this, which every width of `f64` vector divides.
const PADDING: usize = 8;

/// One word's samples r, as z = (r − mean) / deviation.
#[derive(Default)]
pub(super) struct Standardised {
    /// z, followed by zeros up to a whole number of vectors.
    pub(super) padded: Vec<f64>,
    pub(super) n: usize,
    pub(super) lowest: f64,
    pub(super) highest: f64,
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl Standardised {
    pub(super) fn reserve(&mut self, n: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.padded, n.next_multiple_of(PADDING));
    }

    /// Standardises a word. Errors name the word as number `index`.
    pub(super) fn load<S: Sample>(&mut self, word: &[S], index: usize) -> Result<(), Error> {
        let (low, high) = checked_extremes(word, index)?;
        // Samples are first mapped to [0, 1], so that no square overflows or vanishes. If even their range overflows,
        // they are halved.
        let unit = if (high - low).is_finite() { 1.0 } else { 0.5 };
        let range = high * unit - low * unit;
        let z = &mut self.padded;
        z.clear();
        z.extend(word.iter().map(|sample| (sample.exact_value() * unit - low * unit) / range));

        let mean = average(z, |value| value);
        // The second pass removes the rounding error of the first.
        let correction = average(z, |value| value - mean);
        let centred = |value: f64| value - mean - correction;
        let deviation = libm::sqrt(average(z, |value| centred(value) * centred(value)));
        let scale = 1.0 / deviation;
        z.iter_mut().for_each(|value| *value = centred(*value) * scale);
        z.resize(word.len().next_multiple_of(PADDING), 0.0);

        self.n = word.len();
        (self.lowest, self.highest) = (centred(0.0) * scale, centred(1.0) * scale);
        self.mean = (low * unit + (mean + correction) * range) / unit;
        self.deviation = deviation * range / unit;
        Ok(())
    }

    /// Standardises two words of one length. Errors name `a` as word 0 and `b` as word 1.
    pub(super) fn pair<A: Sample, B: Sample>(a: &[A], b: &[B]) -> Result<[Self; 2], Error> {
        Error::check_word(1, b.len(), a.len())?;
        let (mut first, mut second) = (Self::default(), Self::default());
        first.load(a, 0)?;
        second.load(b, 1)?;
        Ok([first, second])
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.padded[..self.n]
    }

    /// 1 − ρ, as half the mean square difference, which stays accurate near 0.
    pub(super) fn distance(&self, other: &Self) -> f64 {
        let squares = self.values().iter().zip(other.values()).map(|(a, b)| (a - b) * (a - b));
        (squares.sum::<f64>() / (2 * self.n) as f64).min(2.0)
    }
}

fn average(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (quads, rest) = values.as_chunks::<4>();
    let sums =
        quads.iter().fold([0.0; 4], |sums, quad| core::array::from_fn(|i| sums[i] + term(quad[i])));
    sums.into_iter().chain(rest.iter().map(|&value| term(value))).sum::<f64>() / values.len() as f64
}

/// The Pearson distance 1 − ρ of two vectors: 0 if they differ only in gain and offset, 2 at most.
///
/// # Errors
///
/// [`Error::WordLength`], [`Error::NonFiniteSample`] or [`Error::FlatWord`], with `a` as word 0 and
/// `b` as word 1.
///
/// ```
/// let distance = pearson_codes::pearson_distance(&[0_u8, 1, 3], &[10.0, 12.0, 16.0])?;
/// assert!(distance < 1e-15);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
pub fn pearson_distance<A: Sample, B: Sample>(a: &[A], b: &[B]) -> Result<f64, Error> {
    let [first, second] = Standardised::pair(a, b)?;
    Ok(first.distance(&second))
}
