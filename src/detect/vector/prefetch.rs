//! Transposing reads a batch in an order that the processor's own prefetcher does not follow.

use fearless_simd::prelude::*;

/// The bytes in a cache line.
const LINE: usize = 64;
/// The most cache lines that are prefetched for a batch, 16 KiB. The rest of a long batch is left to the processor.
/// More could push the batch in work out of the cache, and fewer would leave more loads waiting.
const MAX_LINES: usize = 256;

/// A batch of words in single precision, each up to its own gain and offset.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) samples: &'a [f32],
    pub(super) upcoming: Upcoming,
}

impl<'a> Batch<'a> {
    pub(in crate::detect) fn new(samples: &'a [f32]) -> Self {
        Self::made_from(samples, samples)
    }

    pub(in crate::detect) fn made_from<T>(source: &[T], samples: &'a [f32]) -> Self {
        let lines = size_of_val(source).div_ceil(LINE).min(MAX_LINES);
        Self { samples, upcoming: Upcoming { start: source.as_ptr_range().end.cast(), lines } }
    }
}

/// Where the next batch most likely lies. A wrong address does no harm.
#[derive(Clone, Copy)]
pub(super) struct Upcoming {
    start: *const i8,
    lines: usize,
}

impl Upcoming {
    /// Prefetches one quarter of the lines. All at once would stall the processor.
    #[inline(always)]
    pub(super) fn prefetch<S: Simd>(self, simd: S, quarter: usize) {
        for line in quarter * self.lines / 4..(quarter + 1) * self.lines / 4 {
            prefetch_line(simd, self.start.wrapping_add(line * LINE));
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line<S: Simd>(simd: S, line: *const i8) {
    use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    fearless_simd::kernel!(
        #[inline(always)]
        fn prefetch(_sse2: Sse2, line: *const i8) {
            _mm_prefetch::<_MM_HINT_T0>(line);
        }
    );
    if let Some(sse2) = simd.level().as_sse2() {
        prefetch(sse2, line);
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line<S: Simd>(_: S, _: *const i8) {}
