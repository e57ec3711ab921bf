//! Transposing reads a batch in an order that the processor's own prefetcher does not follow.

use fearless_simd::prelude::*;

const LINE: usize = 64;
/// Long words are left to the processor after all.
const MAX_LINES: usize = 256;

/// Where the next batch most likely lies. A wrong address does no harm.
#[derive(Clone, Copy)]
pub(crate) struct Upcoming {
    start: *const i8,
    lines: usize,
}

impl Upcoming {
    pub(in crate::detect) fn after<T>(batch: &[T]) -> Self {
        let lines = size_of_val(batch).div_ceil(LINE).min(MAX_LINES);
        Self { start: batch.as_ptr_range().end.cast(), lines }
    }

    /// Asks for one quarter of them. All at once would stall the processor.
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
