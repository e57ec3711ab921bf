//! A batch of words laid out one word to a vector lane, in single precision.

use fearless_simd::prelude::*;

/// The most lanes at any SIMD level.
pub(super) const MAX_LANES: usize = 16;
const HAS_VECTORS: bool =
    cfg!(any(target_feature = "sse2", target_feature = "neon", target_feature = "simd128"));
/// Sums run over blocks of so many rows, to keep their rounding error small in long words.
const BLOCK_ROWS: usize = 256;

pub(super) type Floats<S> = <S as Simd>::f32s;
pub(super) type Mask<S> = <S as Simd>::mask32s;

/// The lesser and the greater. Without vector instructions, `min` and `max` would be calls.
#[inline(always)]
pub(super) fn extremes<S: Simd>([low, high]: [Floats<S>; 2], value: Floats<S>) -> [Floats<S>; 2] {
    if HAS_VECTORS {
        return [low.min(value), high.max(value)];
    }
    [value.simd_lt(low).select(value, low), value.simd_gt(high).select(value, high)]
}

/// The nearest level.
#[inline(always)]
pub(super) fn round<S: Simd>(y: Floats<S>, top: f32) -> Floats<S> {
    if HAS_VECTORS {
        return y.round_ties_even().max(0.0).min(top);
    }
    let mut levels = y + 0.5;
    for lane in 0..Floats::<S>::LEN {
        levels[lane] = (levels[lane] as u32).min(top as u32) as f32;
    }
    levels
}

/// The most roundings that any term of a sum over n rows goes through.
pub(super) fn summation_depth(n: usize) -> usize {
    n.min(BLOCK_ROWS) + n.div_ceil(BLOCK_ROWS)
}

/// The means over all rows of the K terms that `add` adds to its sums, given a row and its index.
#[inline(always)]
pub(super) fn means<S: Simd, const K: usize>(
    simd: S,
    rows: &[f32],
    mut add: impl FnMut(&mut [Floats<S>; K], Floats<S>, usize),
) -> [Floats<S>; K] {
    let lanes = Floats::<S>::LEN;
    let share = lanes as f32 / rows.len() as f32;
    let mut means = [Floats::<S>::splat(simd, 0.0); K];
    for (block, rows) in rows.chunks(BLOCK_ROWS * lanes).enumerate() {
        let mut sums = [Floats::<S>::splat(simd, 0.0); K];
        for (index, row) in rows.chunks_exact(lanes).enumerate() {
            add(&mut sums, Floats::<S>::from_slice(simd, row), block * BLOCK_ROWS + index);
        }
        for (mean, sum) in means.iter_mut().zip(sums) {
            *mean = sum.mul_add(share, *mean);
        }
    }
    means
}

/// What standardising has learnt about each word.
pub(super) struct Shape<S: Simd> {
    /// The word is finite, not flat, and of a size that single precision handles well.
    pub(super) readable: Mask<S>,
    pub(super) lowest: Floats<S>,
    pub(super) highest: Floats<S>,
    pub(super) fourth_moment: Floats<S>,
}

/// Fills `rows` with the words' standardised samples. Spare lanes repeat the last word.
#[inline(always)]
pub(super) fn standardise<S: Simd>(simd: S, words: &[f32], n: usize, rows: &mut [f32]) -> Shape<S> {
    transpose(simd, words, n, rows);
    let first = Floats::<S>::from_slice(simd, &rows[..Floats::<S>::LEN]);
    let (mut low, mut high) = (first, first);
    let [mean] = means(
        simd,
        rows,
        #[inline(always)]
        |[sum], sample, _| {
            [low, high] = extremes::<S>([low, high], sample);
            *sum += sample - first;
        },
    );
    let range = high - low;
    let shrink = range.recip();
    let [second, fourth] = means(
        simd,
        rows,
        #[inline(always)]
        |[second, fourth], sample, _| {
            let centred = (sample - first - mean) * shrink;
            let square = centred * centred;
            *second += square;
            *fourth = square.mul_add(square, *fourth);
        },
    );
    let scale = shrink / second.sqrt();
    for row in rows.chunks_exact_mut(Floats::<S>::LEN) {
        ((Floats::<S>::from_slice(simd, row) - first - mean) * scale).store_slice(row);
    }
    Shape {
        // NaN or infinity in any sample reaches `second` as NaN, which fails its comparison.
        readable: range.simd_gt(1e-30) & range.simd_lt(1e30) & second.simd_gt(0.0),
        lowest: (low - first - mean) * scale,
        highest: (high - first - mean) * scale,
        fourth_moment: fourth / (second * second),
    }
}

#[inline(always)]
fn transpose<S: Simd>(simd: S, words: &[f32], n: usize, rows: &mut [f32]) {
    let lanes = Floats::<S>::LEN;
    let last = words.len() - n;
    if !HAS_VECTORS {
        for lane in 0..lanes {
            let word = &words[last.min(lane * n)..][..n];
            rows.chunks_exact_mut(lanes).zip(word).for_each(|(row, &sample)| row[lane] = sample);
        }
        return;
    }
    if n < lanes {
        for (index, value) in rows.iter_mut().enumerate() {
            *value = words[last.min(index % lanes * n) + index / lanes];
        }
        return;
    }
    // The last tile overlaps its neighbour when n is no multiple of the width.
    for start in (0..n).step_by(lanes).map(|start| start.min(n - lanes)) {
        let mut tile = [Floats::<S>::splat(simd, 0.0); MAX_LANES];
        for (lane, vector) in tile[..lanes].iter_mut().enumerate() {
            *vector = Floats::<S>::from_slice(simd, &words[last.min(lane * n) + start..][..lanes]);
        }
        tile = shuffle::<S>(shuffle::<S>(tile));
        if lanes >= 8 {
            tile = shuffle::<S>(tile);
        }
        if lanes >= 16 {
            tile = shuffle::<S>(tile);
        }
        for (vector, row) in
            tile.iter().zip(rows[start * lanes..][..lanes * lanes].chunks_exact_mut(lanes))
        {
            vector.store_slice(row);
        }
    }
}

/// One perfect shuffle of a square tile. log₂(lanes) of them transpose it.
#[inline(always)]
fn shuffle<S: Simd>(tile: [Floats<S>; MAX_LANES]) -> [Floats<S>; MAX_LANES] {
    let (half, mut shuffled) = (Floats::<S>::LEN / 2, tile);
    for i in 0..half {
        (shuffled[2 * i], shuffled[2 * i + 1]) = tile[i].interleave(tile[i + half]);
    }
    shuffled
}

/// Writes each lane's levels to its word in `words`, four symbols at a time.
#[inline(always)]
pub(super) fn write_levels<S: Simd>(
    simd: S,
    rows: &[f32],
    words: &mut [u8],
    level: impl Fn(Floats<S>) -> Floats<S>,
) {
    let lanes = Floats::<S>::LEN;
    let n = rows.len() / lanes;
    let count = words.len() / n;
    for (quad, rows) in rows.chunks(4 * lanes).enumerate() {
        let mut packed = S::i32s::splat(simd, 0);
        for row in rows.chunks_exact(lanes).rev() {
            packed = packed << 8 | level(Floats::<S>::from_slice(simd, row)).to_int::<S::i32s>();
        }
        for (lane, symbols) in packed.as_slice().iter().enumerate().take(count) {
            let cells = &mut words[lane * n + 4 * quad..];
            if rows.len() == 4 * lanes {
                cells[..4].copy_from_slice(&symbols.to_le_bytes());
            } else {
                cells
                    .iter_mut()
                    .zip(symbols.to_le_bytes())
                    .take(n % 4)
                    .for_each(|(cell, symbol)| *cell = symbol);
            }
        }
    }
}
