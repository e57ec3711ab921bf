//! From words that lie end to end to rows with one word in each lane, and back.

use super::lanes::{Floats, MAX_LANES};
use crate::vectors::HAS_VECTORS;
use fearless_simd::prelude::*;

type Tile<S> = [Floats<S>; MAX_LANES];

/// Spare lanes repeat the last word.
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
    let mut each = [&words[..n]; MAX_LANES];
    for (lane, word) in each[..lanes].iter_mut().enumerate() {
        *word = &words[last.min(lane * n)..][..n];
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
        if words.len() >= (lanes - 2) * n + 4 * lanes {
            for (lane, vector) in tile[..lanes - 1].iter().enumerate() {
                vector.bitcast::<S::u8s>().store_slice(&mut words[lane * n..lane * n + 4 * lanes]);
            }
            write_what_fits::<S>(tile[lanes - 1], words, (lanes - 1) * n);
        } else {
            for (lane, &vector) in tile[..lanes].iter().enumerate() {
                write_what_fits::<S>(vector, words, lane * n);
            }
        }
    }
}

#[inline(always)]
fn write_what_fits<S: Simd>(vector: Floats<S>, words: &mut [u8], start: usize) {
    let (bytes, rest) = (vector.bitcast::<S::u8s>(), words.get_mut(start..).unwrap_or_default());
    match rest.get_mut(..S::u8s::LEN) {
        Some(place) => bytes.store_slice(place),
        None => rest.copy_from_slice(&bytes.as_slice()[..rest.len()]),
    }
}

/// log₂(lanes) perfect shuffles transpose a square tile.
#[inline(always)]
fn transposed<S: Simd>(mut tile: Tile<S>) -> Tile<S> {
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
