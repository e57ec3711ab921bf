//! Plain loops that the compiler may turn into any vector instructions that the processor has.

use fearless_simd::prelude::*;

/// Runs `$body`, compiled for the best vectors that the processor has.
macro_rules! with_best_vectors {
    ($simd:ident => $body:expr) => {{
        use fearless_simd::Level;
        fearless_simd::dispatch!(Level::try_detect().unwrap_or(Level::baseline()), $simd => $body)
    }};
    ($body:expr) => {
        $crate::vectors::with_best_vectors!(_simd => $body)
    };
}
pub(crate) use with_best_vectors;

pub(crate) type Floats<S> = <S as Simd>::f32s;

/// The most lanes of [`Floats`] at any SIMD level, and a multiple of the others. That number of words therefore makes
/// whole batches at every level.
pub(crate) const MAX_LANES: usize = 16;

/// Whether the target has vector instructions. Without them, loops over lanes are emulated, and scalar code is smaller
/// and faster.
pub(crate) const HAS_VECTORS: bool =
    cfg!(any(target_feature = "sse2", target_feature = "neon", target_feature = "simd128"));

/// Clamps by selection where there are no vector instructions, since `min` and `max` would be calls. NaN may give any
/// value in the range.
#[inline(always)]
pub(crate) fn clamp<S: Simd>(values: S::f32s, [low, high]: [f32; 2]) -> S::f32s {
    if HAS_VECTORS {
        return values.max(low).min(high);
    }
    let [low, high] = [low, high].map(|end| S::f32s::splat(values.token(), end));
    values.simd_gt(low).select(values.simd_lt(high).select(values, high), low)
}
