use super::vector::Batch;
use crate::Error;
use crate::doubles::{narrow, widen};
use crate::vectors::with_best_vectors;
use core::ops::Range;

/// A type of sample: `f32`, `f64`, `u8`, `i8`, `u16`, `i16` or `i32`. The trait is sealed.
pub trait Sample: Copy + Default + Send + Sync + 'static + sealed::Sealed {}

pub(crate) mod sealed {
    /// Not part of the interface: these methods may change in any release.
    pub trait Sealed: Sized {
        /// The value as an `f64`, which is exact for every type.
        #[doc(hidden)]
        fn exact_value(self) -> f64;

        #[doc(hidden)]
        fn equals_sample(self, other: Self) -> bool;

        /// The nearest value of this type.
        #[doc(hidden)]
        fn nearest_sample(value: f64) -> Self;

        /// The sample in the first little-endian bytes.
        #[doc(hidden)]
        fn from_little_endian(bytes: &[u8]) -> Self;

        /// Writes where each sample lies between two values: 0 at the first, and 1 at the second.
        #[doc(hidden)]
        fn place_between(samples: &[Self], ends: [f64; 2], places: &mut [f32]);

        /// Words of `n` samples in single precision, each up to its own gain and offset.
        #[doc(hidden)]
        fn narrow_words<'a>(words: &'a [Self], n: usize, staging: &'a mut [f32]) -> &'a [f32];
    }
}

/// `$real` holds every value of the types exactly, and `$wide` and `$real_of` convert it.
macro_rules! samples {
    ($($kind:ty),* as $real:ty, $wide:path, $real_of:path; |$words:ident, $n:pat_param, $staging:pat_param| $narrow:expr) => {$(
        impl Sample for $kind {}

        impl sealed::Sealed for $kind {
            #[inline]
            fn exact_value(self) -> f64 {
                $wide(self.into())
            }

            #[inline]
            fn equals_sample(self, other: Self) -> bool {
                self == other
            }

            #[inline]
            fn nearest_sample(value: f64) -> Self {
                let is_integer = (0.5 as $kind).exact_value() == 0.0;
                (if is_integer { libm::round(value) } else { value }) as $kind
            }

            #[inline]
            fn from_little_endian(bytes: &[u8]) -> Self {
                Self::from_le_bytes(core::array::from_fn(|index| bytes[index]))
            }

            #[inline]
            fn place_between(samples: &[Self], ends: [f64; 2], places: &mut [f32]) {
                let [low, high]: [$real; 2] = ends.map($real_of);
                // The range of two finite samples may overflow, and then both are halved.
                let unit = if (high - low).is_finite() { 1.0 } else { 0.5 };
                let (origin, range) = (low * unit, high * unit - low * unit);
                with_best_vectors!(for (place, &sample) in places.iter_mut().zip(samples) {
                    *place = ((<$real>::from(sample) * unit - origin) / range) as f32;
                });
            }

            #[inline]
            fn narrow_words<'a>($words: &'a [Self], $n: usize, $staging: &'a mut [f32]) -> &'a [f32] {
                $narrow
            }
        }
    )*};
}

samples!(f32 as f32, widen, narrow; |words, _, _| words);

samples!(u8, i8, u16, i16 as f32, widen, narrow; |words, _, staging| {
    with_best_vectors!(for (narrow, &sample) in staging.iter_mut().zip(words) {
        *narrow = sample.into();
    });
    &staging[..words.len()]
});

// Gain and offset are removed before narrowing, or they would use up the bits that tell the levels apart.
samples!(f64, i32 as f64, core::convert::identity, core::convert::identity; |words, n, staging| {
    for (word, narrow) in words.chunks_exact(n).zip(staging.chunks_exact_mut(n)) {
        let (low, high) = extremes(word);
        let scale = 1.0 / (high - low);
        for (narrow, sample) in narrow.iter_mut().zip(word) {
            *narrow = ((sample.exact_value() - low) * scale) as f32;
        }
    }
    &staging[..words.len()]
});

/// Samples of any type, so that what reads them is compiled only once. Only types that single precision
/// cannot hold do any arithmetic in double.
pub(crate) trait AnySamples {
    fn count(&self) -> usize;

    /// Fills `values` with every `step`-th sample from `first` on.
    fn copy(&self, first: usize, step: usize, values: &mut [f64]);

    /// Whether the samples of a range are finite and all equal.
    fn is_flat(&self, range: Range<usize>) -> bool;

    /// Writes where each sample from `first` on lies between the values of two others, from 0 to 1.
    fn place(&self, first: usize, ends: [f64; 2], places: &mut [f32]);

    /// A range of whole words as a batch in single precision. `staging` must have room for them.
    fn batch<'a>(&'a self, range: Range<usize>, n: usize, staging: &'a mut [f32]) -> Batch<'a>;
}

impl<S: Sample> AnySamples for &[S] {
    fn count(&self) -> usize {
        self.len()
    }

    fn copy(&self, first: usize, step: usize, values: &mut [f64]) {
        let copy = |(value, sample): (&mut f64, &S)| *value = sample.exact_value();
        match step {
            1 => values.iter_mut().zip(&self[first..]).for_each(copy),
            _ => values.iter_mut().zip(self[first..].iter().step_by(step)).for_each(copy),
        }
    }

    fn is_flat(&self, range: Range<usize>) -> bool {
        let first = self[range.start];
        self[range].iter().all(|&sample| sample.equals_sample(first))
            && first.exact_value().is_finite()
    }

    fn place(&self, first: usize, ends: [f64; 2], places: &mut [f32]) {
        S::place_between(&self[first..], ends, places);
    }

    fn batch<'a>(&'a self, range: Range<usize>, n: usize, staging: &'a mut [f32]) -> Batch<'a> {
        let words = &self[range];
        Batch::made_from(words, S::narrow_words(words, n, staging))
    }
}

/// The least and the greatest sample, ignoring NaN.
#[inline]
pub(crate) fn extremes<S: Sample>(word: &[S]) -> (f64, f64) {
    let include = |(low, high): (f64, f64), (a, b): (f64, f64)| {
        (if a < low { a } else { low }, if b > high { b } else { high })
    };
    // Independent lanes, which the compiler turns into vectors.
    let mut lanes = [(f64::INFINITY, f64::NEG_INFINITY); 4];
    let (quads, rest) = word.as_chunks::<4>();
    let mut visit = |samples: &[S]| {
        for (lane, sample) in lanes.iter_mut().zip(samples) {
            *lane = include(*lane, (sample.exact_value(), sample.exact_value()));
        }
    };
    quads.iter().for_each(|quad| visit(quad));
    visit(rest);
    lanes.into_iter().fold(lanes[0], include)
}

/// The extremes of a word that has a correlation. Errors name it as word number `index`.
pub(super) fn checked_extremes<S: Sample>(word: &[S], index: usize) -> Result<(f64, f64), Error> {
    if let Some(position) = word.iter().position(|sample| !sample.exact_value().is_finite()) {
        return Err(Error::NonFiniteSample { word: index, position });
    }
    let (low, high) = extremes(word);
    if low < high { Ok((low, high)) } else { Err(Error::FlatWord { word: index }) }
}
