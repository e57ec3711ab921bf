use super::vector::Upcoming;
use crate::Error;
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;

/// A type of sample: `f32`, `f64`, `u8`, `i8`, `u16`, `i16` or `i32`. The trait is sealed.
pub trait Sample: Copy + Default + Send + Sync + 'static + sealed::Sealed {}

pub(crate) mod sealed {
    use alloc::vec::Vec;

    /// Not part of the interface: these methods may change in any release.
    pub trait Sealed: Sized {
        /// Exact for every type.
        #[doc(hidden)]
        fn exact_value(self) -> f64;

        /// The nearest value of this type.
        #[doc(hidden)]
        fn nearest_sample(value: f64) -> Self;

        /// From as many bytes as the type has.
        #[doc(hidden)]
        fn from_little_endian(bytes: &[u8]) -> Self;

        /// Words of `n` samples in single precision, each up to its own gain and offset.
        #[doc(hidden)]
        fn narrow_words<'a>(words: &'a [Self], n: usize, staging: &'a mut Vec<f32>) -> &'a [f32];
    }
}

macro_rules! samples {
    ($($kind:ty),* => |$words:ident, $n:pat_param, $staging:pat_param| $narrow:expr) => {$(
        impl Sample for $kind {}

        impl sealed::Sealed for $kind {
            #[inline]
            fn exact_value(self) -> f64 {
                self.into()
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

            fn narrow_words<'a>($words: &'a [Self], $n: usize, $staging: &'a mut Vec<f32>) -> &'a [f32] {
                $narrow
            }
        }
    )*};
}

samples!(f32 => |words, _, _| words);

samples!(u8, i8, u16, i16 => |words, _, staging| {
    staging.resize(words.len(), 0.0);
    with_best_vectors!(for (narrow, &sample) in staging.iter_mut().zip(words) {
        *narrow = sample.into();
    });
    staging
});

// Gain and offset go first, or they would take the bits that tell the levels apart.
samples!(f64, i32 => |words, n, staging| {
    staging.clear();
    for word in words.chunks_exact(n) {
        let (low, high) = extremes(word);
        let scale = 1.0 / (high - low);
        staging.extend(word.iter().map(|sample| ((sample.exact_value() - low) * scale) as f32));
    }
    staging
});

/// Samples of any type, so that what reads them is compiled only once.
pub(crate) trait AnySamples {
    fn count(&self) -> usize;

    /// Replaces `values` by every so many samples of a range.
    fn copy(&self, range: Range<usize>, step: usize, values: &mut Vec<f64>);

    /// Whether the samples of a range are finite and all equal.
    fn is_flat(&self, range: Range<usize>) -> bool;

    /// Writes the whole number below `end` that is nearest to (sample − origin) · scale + shift, or 0 for NaN.
    fn quantise(&self, origin_scale_shift: [f64; 3], end: usize, bins: &mut [u16]);

    /// Words of `n` samples in single precision, each up to its own gain and offset, and where the
    /// next ones lie.
    fn batch<'a>(
        &'a self,
        range: Range<usize>,
        n: usize,
        staging: &'a mut Vec<f32>,
    ) -> (&'a [f32], Upcoming);
}

impl<S: Sample> AnySamples for &[S] {
    fn count(&self) -> usize {
        self.len()
    }

    fn copy(&self, range: Range<usize>, step: usize, values: &mut Vec<f64>) {
        values.clear();
        match step {
            1 => values.extend(self[range].iter().map(|sample| sample.exact_value())),
            _ => values.extend(self[range].iter().step_by(step).map(|sample| sample.exact_value())),
        }
    }

    fn is_flat(&self, range: Range<usize>) -> bool {
        let first = self[range.start].exact_value();
        first.is_finite() && self[range].iter().all(|sample| sample.exact_value() == first)
    }

    fn quantise(&self, [origin, scale, shift]: [f64; 3], end: usize, bins: &mut [u16]) {
        // Adding this rounds into the low bits, which the compiler can do in vectors.
        const WHOLE: f32 = (1 << 23) as f32;
        let (shift, last) = (shift as f32, (end - 1) as f32);
        with_best_vectors!(for (bin, sample) in bins.iter_mut().zip(*self) {
            let position = ((sample.exact_value() - origin) * scale) as f32 + shift;
            let position = if position > 0.0 { position } else { 0.0 };
            *bin = (if position < last { position } else { last } + WHOLE).to_bits() as u16;
        });
    }

    fn batch<'a>(
        &'a self,
        range: Range<usize>,
        n: usize,
        staging: &'a mut Vec<f32>,
    ) -> (&'a [f32], Upcoming) {
        let words = &self[range];
        (S::narrow_words(words, n, staging), Upcoming::after(words))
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
