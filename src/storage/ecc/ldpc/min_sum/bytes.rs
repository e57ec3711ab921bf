//! SIMD min-sum with a check node in each byte lane. Every message is stored, since loading one is faster than
//! recomputing it.

use super::kernel::{Kernel, Rule, SUREST_BELIEF, SUREST_CHECK, State};
use crate::SimdLevel;
use crate::storage::ecc::ldpc::band::Band;
use crate::storage::ecc::ldpc::graph::{Edge, Graph};
use bytemuck::cast_slice_mut;
use fearless_simd::{Bytes as _, dispatch, i8x16, i8x64, prelude::*};

/// The bytes of padding on either side of the beliefs, for loads that reach over a column's ends.
const EDGE: usize = 64;
/// The side of the squares in which bands are transposed.
const TILE: usize = 16;

pub(in crate::storage::ecc::ldpc) struct ByteKernel<'a> {
    simd: SimdLevel,
    graph: &'a Graph,
    beliefs: &'a mut [i8],
}

impl<'a> Kernel<'a> for ByteKernel<'a> {
    const BAND_LANES: usize = TILE;

    fn sizes(graph: &Graph) -> [usize; 2] {
        [(graph.columns() + TILE) * graph.size + 2 * EDGE, graph.edges.len() * graph.size]
    }

    fn new(simd: SimdLevel, graph: &'a Graph, beliefs: &'a mut [u8]) -> Self {
        Self { simd, graph, beliefs: cast_slice_mut(beliefs) }
    }

    fn load(&mut self, band: Band, beliefs: &[i8]) {
        let (size, start) = (self.graph.size, self.start_of(band));
        let columns = &mut self.beliefs[start..][..band.columns * size];
        dispatch!(self.simd.0, simd => for (index, columns) in columns.chunks_mut(TILE * size).enumerate() {
            let tile = transposed(simd, &beliefs[index * TILE..], band.columns);
            // Constant sizes unroll the loop, and keep the tile in registers.
            match columns.len() {
                1024 => store_tile(tile, &mut columns[..1024], 64),
                256 if size == 16 => store_tile(tile, &mut columns[..256], 16),
                _ => store_tile(tile, columns, size),
            }
        });
    }

    fn store(&self, band: Band, beliefs: &mut [i8]) {
        let (size, start) = (self.graph.size, self.start_of(band));
        // The last tile runs over into the next lane, so it must come first.
        dispatch!(self.simd.0, simd => for first in (0..band.columns).step_by(TILE).rev() {
            for (lane, vector) in transposed(simd, &self.beliefs[start + first * size..], size).iter().enumerate() {
                vector.store_slice(&mut beliefs[lane * band.columns + first..][..TILE]);
            }
        });
    }

    fn turn_back(&mut self, column: usize, lanes: u32) {
        self.beliefs[EDGE + column * self.graph.size..][..self.graph.size]
            .rotate_right(lanes as usize);
    }

    fn update_rows(&mut self, messages: &mut [u8], state: State) {
        let messages = cast_slice_mut(messages);
        match self.graph.size {
            64 => {
                dispatch!(self.simd.0, simd => self.update_on::<_, i8x64<_>>(simd, messages, state))
            }
            _ => {
                dispatch!(self.simd.0, simd => self.update_on::<_, i8x16<_>>(simd, messages, state))
            }
        }
    }

    fn signs(&self, columns: &mut [u64]) {
        let beliefs = &self.beliefs[EDGE..];
        dispatch!(self.simd.0, simd => match self.graph.size {
            64 => write_signs::<_, i8x64<_>>(simd, beliefs, columns),
            _ => write_signs::<_, i8x16<_>>(simd, beliefs, columns),
        });
    }
}

impl ByteKernel<'_> {
    fn start_of(&self, band: Band) -> usize {
        EDGE + band.first_column * self.graph.size + band.lanes.0
    }

    #[inline(always)]
    fn update_on<S: Simd, V: Beliefs<S>>(
        &mut self,
        simd: S,
        mut messages: &mut [i8],
        state: State,
    ) {
        for row in self.graph.rows() {
            let own;
            (own, messages) = messages.split_at_mut(row.len() * V::LEN);
            // Passing the usual states as constants specialises the inner loops for them.
            match state {
                State::FIRST => update_row::<S, V>(simd, row, self.beliefs, own, State::FIRST),
                State::LATER => update_row::<S, V>(simd, row, self.beliefs, own, State::LATER),
                _ => update_row::<S, V>(simd, row, self.beliefs, own, state),
            }
        }
    }
}

#[inline(always)]
fn write_signs<S: Simd, V: Beliefs<S>>(simd: S, beliefs: &[i8], columns: &mut [u64]) {
    for (bits, beliefs) in columns.iter_mut().zip(beliefs.chunks_exact(V::LEN)) {
        *bits = V::from_slice(simd, beliefs).simd_lt(0).to_bitmask();
    }
}

#[inline(always)]
fn store_tile<S: Simd>(tile: [i8x16<S>; TILE], columns: &mut [i8], size: usize) {
    for (column, vector) in columns.chunks_exact_mut(size).zip(tile) {
        vector.store_slice(&mut column[..TILE]);
    }
}

/// Transposes a square whose rows lie `stride` bytes apart, by four perfect shuffles.
#[inline(always)]
fn transposed<S: Simd>(simd: S, bytes: &[i8], stride: usize) -> [i8x16<S>; TILE] {
    // A stride that is known to be small spares half of the bounds checks.
    let (mut tile, stride) = ([i8x16::splat(simd, 0); TILE], stride % (1 << 24));
    let bytes = &bytes[..(TILE - 1) * stride + TILE];
    for (row, vector) in tile.iter_mut().enumerate() {
        *vector = i8x16::from_slice(simd, &bytes[row * stride..row * stride + TILE]);
    }
    shuffled(shuffled(shuffled(shuffled(tile))))
}

#[inline(always)]
fn shuffled<S: Simd>(tile: [i8x16<S>; TILE]) -> [i8x16<S>; TILE] {
    let mut shuffled = tile;
    for index in 0..TILE / 2 {
        (shuffled[2 * index], shuffled[2 * index + 1]) =
            tile[index].interleave(tile[index + TILE / 2]);
    }
    shuffled
}

trait Beliefs<S: Simd>: SimdInt<S, Element = i8> {}
impl<S: Simd, V: SimdInt<S, Element = i8>> Beliefs<S> for V {}

/// A column's beliefs, rotated by `turn` lanes.
#[inline(always)]
fn load_turned<S: Simd, V: Beliefs<S>>(simd: S, beliefs: &[i8], column: usize, turn: u32) -> V {
    let (start, last) = (EDGE + column * V::LEN, V::LEN as i8 - 1);
    let lanes = V::from_fn(simd, |lane| lane as i8) + turn as i8;
    if V::LEN <= S::i8s::LEN {
        return V::from_slice(simd, &beliefs[start..start + V::LEN])
            .swizzle_dyn((lanes & last).to_bytes());
    }
    // A shuffle across several registers is slower than two loads.
    let start = start + turn as usize;
    let (wrapped, straight) = beliefs[start - V::LEN..start + V::LEN].split_at(V::LEN);
    lanes.simd_gt(last).select(V::from_slice(simd, wrapped), V::from_slice(simd, straight))
}

#[inline(always)]
fn update_row<S: Simd, V: Beliefs<S>>(
    simd: S,
    row: &[Edge],
    beliefs: &mut [i8],
    messages: &mut [i8],
    state: State,
) {
    let zero = V::splat(simd, 0);
    let (mut signs, [mut least, mut second]) = (zero, [(zero + i8::MAX).unsigned_abs(); 2]);
    for (&edge, slot) in row.iter().zip(messages.chunks_exact_mut(V::LEN)) {
        let belief: V = load_turned(simd, beliefs, edge.column(), state.turn(edge));
        // The variable-to-check message is kept in the slot of the check's own until the second pass.
        let told = if state.has_messages { V::from_slice(simd, slot) } else { zero };
        let said = belief.saturating_sub(match state.rule {
            Rule::Exact => told,
            Rule::Compact => (belief.simd_eq(i8::MAX) | belief.simd_eq(i8::MIN)).select(zero, told),
        });
        said.store_slice(slot);
        let size = said.unsigned_abs();
        (signs, least, second) = (signs ^ said, least.min(size), second.min(size.max(least)));
    }
    // A check that holds makes each of its bits surer, and one that fails makes each less sure.
    let (least, second) = (V::from_bytes(least.to_bytes()), V::from_bytes(second.to_bytes()));
    let (usual, for_least) =
        (signed(answer(least), signs), signed(answer(second) - answer(least), signs));
    for (&edge, slot) in row.iter().zip(messages.chunks_exact_mut(V::LEN)) {
        let said = V::from_slice(simd, slot);
        let gain = usual + said.abs().simd_eq(least).select(for_least, zero);
        let room = zero + SUREST_BELIEF - said.abs();
        let message = signed(if state.rule == Rule::Exact { gain.min(room) } else { gain }, said);
        message.store_slice(slot);
        let start = EDGE + edge.column() * V::LEN;
        said.saturating_add(message).store_slice(&mut beliefs[start..start + V::LEN]);
    }
}

/// `value`, negated in the lanes where `sign` is negative.
#[inline(always)]
fn signed<S: Simd, V: Beliefs<S>>(value: V, sign: V) -> V {
    sign.simd_lt(0).select(V::splat(sign.token(), 0) - value, value)
}

/// [`super::answer`] in each lane.
#[inline(always)]
fn answer<S: Simd, V: Beliefs<S>>(least: V) -> V {
    (least - (least.saturating_add(2) >> 2)).min(SUREST_CHECK)
}
