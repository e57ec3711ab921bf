//! From words that lie end to end to rows with one word in each lane, and back.

use crate::vectors::{Floats, HAS_VECTORS, MAX_LANES};
use fearless_simd::prelude::*;
#[cfg(target_arch = "x86_64")]
use fearless_simd::{Avx2, Level, f32x8};

type Tile<S> = [Floats<S>; MAX_LANES];

/// Transposes words into rows. Spare lanes repeat the last word.
#[inline(always)]
pub(super) fn to_rows<S: Simd>(simd: S, words: &[f32], n: usize, rows: &mut [f32]) {
    let lanes = Floats::<S>::LEN;
    let last = words.len() - n;
    if !HAS_VECTORS || n < lanes {
        for lane in 0..lanes {
            let word = &words[last.min(lane * n)..][..n];
            rows.chunks_exact_mut(lanes).zip(word).for_each(|(row, &sample)| row[lane] = sample);
        }
        return;
    }
    let (mut each, mut rest) = ([&words[..n]; MAX_LANES], words);
    for word in &mut each[..lanes] {
        (*word, rest) = rest.split_at_checked(n).unwrap_or((&words[last..][..n], rest));
    }
    // The last tile overlaps its neighbour when n is no multiple of the width.
    for start in (0..n).step_by(lanes).map(|start| start.min(n - lanes)) {
        let mut tile = [Floats::<S>::splat(simd, 0.0); MAX_LANES];
        for (vector, word) in tile[..lanes].iter_mut().zip(each) {
            *vector = Floats::<S>::from_slice(simd, &word[start..start + lanes]);
        }
        let rows = rows[start * lanes..][..lanes * lanes].chunks_exact_mut(lanes);
        for (vector, row) in transposed::<S>(tile).iter().zip(rows) {
            vector.store_slice(row);
        }
    }
}

/// Turns each sample into a byte, and packs four rows into one. The last is filled up with zeros.
#[inline(always)]
pub(super) fn to_quads<S: Simd>(
    simd: S,
    rows: &[f32],
    quads: &mut [f32],
    byte: impl Fn(Floats<S>) -> Floats<S>,
) {
    let lanes = Floats::<S>::LEN;
    let (whole, mut quads) = (rows.chunks_exact(4 * lanes), quads.chunks_exact_mut(lanes));
    let rest = whole.remainder();
    for (rows, quad) in whole.zip(&mut quads) {
        pack(simd, rows, quad, &byte);
    }
    if let Some(quad) = quads.next().filter(|_| !rest.is_empty()) {
        pack(simd, rest, quad, &byte);
    }
}

#[inline(always)]
fn pack<S: Simd>(simd: S, rows: &[f32], quad: &mut [f32], byte: &impl Fn(Floats<S>) -> Floats<S>) {
    let mut packed = S::i32s::splat(simd, 0);
    for (place, row) in (0..4).zip(rows.chunks_exact(Floats::<S>::LEN)) {
        let place = if cfg!(target_endian = "little") { place } else { 3 - place };
        packed |= byte(Floats::<S>::from_slice(simd, row)).to_int::<S::i32s>() << (8 * place);
    }
    packed.bitcast::<Floats<S>>().store_slice(quad);
}

/// Writes each lane's bytes to its word, for as many words as there is room for. `quads` is whole tiles.
#[inline(always)]
pub(super) fn to_words<S: Simd>(simd: S, quads: &[f32], n: usize, words: &mut [u8]) {
    let lanes = Floats::<S>::LEN;
    if !HAS_VECTORS {
        for (lane, word) in words.chunks_exact_mut(n).enumerate() {
            let quads: &[[u8; 4]] = bytemuck::cast_slice(&quads[lane..]);
            let (whole, rest) = word.as_chunks_mut();
            whole.iter_mut().zip(quads.iter().step_by(lanes)).for_each(|(to, from)| *to = *from);
            rest.iter_mut().zip(quads[(n - 1) / 4 * lanes]).for_each(|(to, from)| *to = from);
        }
        return;
    }
    // A short tile runs over into the following words, so it must come before their own.
    for (index, quads) in quads.chunks_exact(lanes * lanes).enumerate().rev() {
        let mut tile = [Floats::<S>::splat(simd, 0.0); MAX_LANES];
        for (vector, quad) in tile[..lanes].iter_mut().zip(quads.chunks_exact(lanes)) {
            *vector = Floats::<S>::from_slice(simd, quad);
        }
        let (tile, words) = (transposed::<S>(tile), &mut words[index * 4 * lanes..]);
        for (lane, vector) in tile[..lanes].iter().enumerate() {
            let bytes: &[u8] = bytemuck::cast_slice(vector.as_slice());
            match words.get_mut(lane * n..lane * n + bytes.len()) {
                Some(place) => place.copy_from_slice(bytes),
                None => write_what_fits(*vector, words.get_mut(lane * n..).unwrap_or_default()),
            }
        }
    }
}

#[inline(never)]
fn write_what_fits<S: Simd>(vector: impl SimdBase<S, Element = f32>, place: &mut [u8]) {
    place.copy_from_slice(&bytemuck::cast_slice(vector.as_slice())[..place.len()]);
}

/// log₂(lanes) perfect shuffles transpose a square tile.
#[inline(always)]
fn transposed<S: Simd>(mut tile: Tile<S>) -> Tile<S> {
    #[cfg(target_arch = "x86_64")]
    if let Level::Avx2(avx2) = tile[0].token().level() {
        let mut rows = [f32x8::splat(avx2, 0.0); 8];
        for (row, vector) in rows.iter_mut().zip(&tile) {
            *row = f32x8::from_slice(avx2, vector.as_slice());
        }
        for (vector, row) in tile.iter_mut().zip(transposed_by_halves(avx2, rows)) {
            *vector = Floats::<S>::from_slice(vector.token(), row.as_slice());
        }
        return tile;
    }
    tile = shuffled::<S>(shuffled::<S>(tile));
    if Floats::<S>::LEN >= 8 {
        tile = shuffled::<S>(tile);
    }
    if Floats::<S>::LEN >= 16 {
        tile = shuffled::<S>(tile);
    }
    tile
}

#[inline(always)]
fn shuffled<S: Simd>(tile: Tile<S>) -> Tile<S> {
    let (half, mut shuffled) = (Floats::<S>::LEN / 2, tile);
    for i in 0..half {
        (shuffled[2 * i], shuffled[2 * i + 1]) = tile[i].interleave(tile[i + half]);
    }
    shuffled
}

// AVX2 shuffles twice as fast within the halves of a register as between them. So the halves change
// places first, which a load can do, and then two perfect shuffles transpose each half.
#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn transposed_by_halves(avx2: Avx2, tile: [f32x8<Avx2>; 8]) -> [f32x8<Avx2>; 8] {
        use core::arch::x86_64::{_mm256_permute2f128_ps, _mm256_unpackhi_ps, _mm256_unpacklo_ps};
        let mut rows = tile;
        for index in 0..4 {
            let (a, b) = (tile[index].into(), tile[index + 4].into());
            rows[index] = _mm256_permute2f128_ps::<0x20>(a, b).simd_into(avx2);
            rows[index + 4] = _mm256_permute2f128_ps::<0x31>(a, b).simd_into(avx2);
        }
        for _ in 0..2 {
            let before = rows;
            for (to, from) in [(0, 0), (2, 1), (4, 4), (6, 5)] {
                let (a, b) = (before[from].into(), before[from + 2].into());
                rows[to] = _mm256_unpacklo_ps(a, b).simd_into(avx2);
                rows[to + 1] = _mm256_unpackhi_ps(a, b).simd_into(avx2);
            }
        }
        rows
    }
);
