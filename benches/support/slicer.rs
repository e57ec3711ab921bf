//! The yardstick: the least that any blind detector must do. Find both ends, scale, round.

use fearless_simd::{Level, dispatch, prelude::*};

/// The word length at which the slicer is the yardstick for every job. It is slower on short words.
pub(crate) const N: usize = 64;

pub(crate) fn slice(q: usize, samples: &[f32], cells: &mut [u8]) {
    dispatch!(Level::new(), simd => slice_at(simd, (q - 1) as f32, samples, cells));
}

#[inline(always)]
fn slice_at<S: Simd>(simd: S, top: f32, samples: &[f32], cells: &mut [u8]) {
    let lanes = S::f32s::LEN;
    for (word, cells) in samples.as_chunks::<N>().0.iter().zip(cells.as_chunks_mut::<N>().0) {
        let load = |index: usize| S::f32s::from_slice(simd, &word[index * lanes..][..lanes]);
        let (mut low, mut high) = (load(0), load(0));
        for index in 1..N / lanes {
            (low, high) = (low.min(load(index)), high.max(load(index)));
        }
        let low = low.reduce_min();
        let scale = top / (high.reduce_max() - low);
        let level =
            |index: usize| load(index).mul_add(scale, 0.5 - low * scale).to_int::<S::i32s>();
        for (quad, cells) in cells.chunks_exact_mut(4 * lanes).enumerate() {
            let pair = |index: usize| level(index).relaxed_narrow(level(index + 1));
            pair(4 * quad)
                .relaxed_narrow(pair(4 * quad + 2))
                .bitcast::<S::u8s>()
                .store_slice(cells);
        }
    }
}
