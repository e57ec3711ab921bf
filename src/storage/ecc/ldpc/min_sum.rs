//! Layered min-sum decoding on bytes, with one check of a row in each vector lane.
//!
//! A belief is a log-likelihood ratio in quarters of a nat, positive for 0.

use super::graph::{Edge, Graph};
use crate::SimdLevel;
use alloc::vec::Vec;
use fearless_simd::{dispatch, i8x16, i8x64, prelude::*};

/// A check is never surer than this, which is a little less than the channel can be.
const SUREST_CHECK: i8 = 42;
/// A belief less a message must fit a byte, or what is lost would bias the bit for good.
const SUREST_BELIEF: i8 = i8::MAX - SUREST_CHECK;
/// Room on either side of the beliefs, for loads that reach over a column's ends.
const EDGE: usize = 64;

#[derive(Default)]
pub(super) struct MinSum {
    /// Each column's beliefs, turned as its last row saw them.
    beliefs: Vec<i8>,
    /// What each check last told each of its bits.
    messages: Vec<i8>,
    /// The bytes before the first aligned one, in each of the two.
    skips: [usize; 2],
    pass: Pass,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Pass {
    /// No check has spoken yet.
    #[default]
    First,
    Later,
    /// Like the first, but the bits do not listen.
    Poll,
}

impl MinSum {
    /// Starts from the channel's beliefs, column by column.
    pub(super) fn start(&mut self, graph: &Graph, channel: &[i8]) {
        self.beliefs.resize(graph.columns() * graph.size + 3 * EDGE, 0);
        self.messages.resize(graph.edges.len() * graph.size + EDGE, 0);
        self.skips = [&self.beliefs, &self.messages]
            .map(|bytes| bytes.as_ptr().align_offset(EDGE).min(EDGE));
        let length = graph.columns() * graph.size;
        self.beliefs[self.skips[0] + EDGE..][..length].copy_from_slice(&channel[..length]);
        self.pass = Pass::First;
    }

    /// Takes the channel's part out of the beliefs, and replaces it by the rest: the extrinsic ratios.
    pub(super) fn take_out(&mut self, graph: &Graph, channel: &mut [i8]) {
        self.with_each(graph, channel, |belief, channel| {
            *belief = belief.saturating_sub(*channel);
            *channel = *belief;
        });
    }

    /// Puts another channel's beliefs in. The checks keep what they have said.
    pub(super) fn put_in(&mut self, graph: &Graph, channel: &mut [i8]) {
        self.with_each(graph, channel, |belief, channel| {
            *belief = belief.saturating_add(*channel).clamp(-SUREST_BELIEF, SUREST_BELIEF);
        });
    }

    /// Visits each bit's belief, and its byte in the code's order. There must have been an iteration.
    fn with_each(&mut self, graph: &Graph, bytes: &mut [i8], visit: impl Fn(&mut i8, &mut i8)) {
        let columns = self.beliefs[self.skips[0] + EDGE..].chunks_exact_mut(graph.size);
        for ((turned, bytes), &shift) in
            columns.zip(bytes.chunks_exact_mut(graph.size)).zip(&graph.last_shifts)
        {
            let (low, high) = bytes.split_at_mut(shift.into());
            let (of_high, of_low) = turned.split_at_mut(high.len());
            for (beliefs, bytes) in [(of_high, high), (of_low, low)] {
                beliefs.iter_mut().zip(bytes).for_each(|(belief, byte)| visit(belief, byte));
            }
        }
    }

    /// Updates every row once, and writes each column's likeliest bits, repeated.
    pub(super) fn iterate(&mut self, simd: SimdLevel, graph: &Graph, columns: &mut [u64]) {
        match graph.size {
            64 => dispatch!(simd.0, simd => self.iterate_on::<_, i8x64<_>>(simd, graph, columns)),
            _ => dispatch!(simd.0, simd => self.iterate_on::<_, i8x16<_>>(simd, graph, columns)),
        }
        self.pass = Pass::Later;
    }

    #[inline(always)]
    fn iterate_on<S: Simd, V: Beliefs<S>>(&mut self, simd: S, graph: &Graph, columns: &mut [u64]) {
        let (beliefs, mut messages) =
            (&mut self.beliefs[self.skips[0]..], &mut self.messages[self.skips[1]..]);
        for row in graph.rows() {
            let own;
            (own, messages) = messages.split_at_mut(row.len() * V::LEN);
            match self.pass {
                Pass::First => update_row::<S, V>(simd, row, beliefs, own, Pass::First),
                Pass::Later => update_row::<S, V>(simd, row, beliefs, own, Pass::Later),
                Pass::Poll => update_row::<S, V>(simd, row, beliefs, own, Pass::Poll),
            }
        }
        let turned = beliefs[EDGE..].chunks_exact(V::LEN).zip(&graph.last_shifts);
        for (bits, (beliefs, &shift)) in columns.iter_mut().zip(turned) {
            *bits = graph
                .repeated(V::from_slice(simd, beliefs).simd_lt(0).to_bitmask())
                .rotate_left(shift.into());
        }
    }

    /// Writes the checks' votes for 0 and for 1 on each bit, from the channel's beliefs of the other bits alone.
    pub(super) fn poll(
        &mut self,
        simd: SimdLevel,
        graph: &Graph,
        channel: &[i8],
        sums: &mut [[u8; 2]],
    ) {
        self.start(graph, channel);
        self.pass = Pass::Poll;
        self.iterate(simd, graph, &mut []);
        sums.fill([0; 2]);
        for (edge, messages) in
            graph.edges.iter().zip(self.messages[self.skips[1]..].chunks_exact(graph.size))
        {
            let (low, high) = sums[edge.column as usize * graph.size..][..graph.size]
                .split_at_mut(edge.shift.into());
            let (to_high, to_low) = messages.split_at(high.len());
            for (sums, messages) in [(high, to_high), (low, to_low)] {
                for (sums, &message) in sums.iter_mut().zip(messages) {
                    let votes = [message.max(0), message.min(0)].map(i8::unsigned_abs);
                    *sums = [sums[0].saturating_add(votes[0]), sums[1].saturating_add(votes[1])];
                }
            }
        }
    }
}

trait Beliefs<S: Simd>: SimdInt<S, Element = i8> {}
impl<S: Simd, V: SimdInt<S, Element = i8>> Beliefs<S> for V {}

/// A column's beliefs, turned on by so many lanes.
#[inline(always)]
fn load_turned<S: Simd, V: Beliefs<S>>(simd: S, beliefs: &[i8], column: u32, turn: u8) -> V {
    let (start, last) = (EDGE + column as usize * V::LEN, V::LEN as i8 - 1);
    let lanes = V::from_fn(simd, |lane| lane as i8) + turn as i8;
    if V::LEN <= S::i8s::LEN {
        return V::from_slice(simd, &beliefs[start..][..V::LEN])
            .swizzle_dyn((lanes & last).to_bytes());
    }
    // A shuffle across several registers is slower than two loads.
    let (wrapped, straight) =
        beliefs[start + usize::from(turn) - V::LEN..][..2 * V::LEN].split_at(V::LEN);
    lanes.simd_gt(last).select(V::from_slice(simd, wrapped), V::from_slice(simd, straight))
}

#[inline(always)]
fn update_row<S: Simd, V: Beliefs<S>>(
    simd: S,
    row: &[Edge],
    beliefs: &mut [i8],
    messages: &mut [i8],
    pass: Pass,
) {
    let is_first = pass != Pass::Later;
    let zero = V::splat(simd, 0);
    let (mut signs, [mut least, mut second]) = (zero, [V::splat(simd, i8::MAX); 2]);
    for (edge, slot) in row.iter().zip(messages.chunks_exact_mut(V::LEN)) {
        let belief: V = load_turned(
            simd,
            beliefs,
            edge.column,
            if is_first && edge.is_first { edge.shift } else { edge.turn },
        );
        // What the bit believes without this check waits in the message's place.
        let said = if is_first { belief } else { belief - V::from_slice(simd, slot) };
        said.store_slice(slot);
        signs ^= said;
        (least, second) = (least.min(said.abs()), second.min(said.abs().max(least)));
    }
    let (to_others, to_least) = (answer(least), answer(second));
    for (edge, slot) in row.iter().zip(messages.chunks_exact_mut(V::LEN)) {
        let said = V::from_slice(simd, slot);
        let size = said.abs().simd_eq(least).select(to_least, to_others);
        let message = (signs ^ said).simd_lt(0).select(zero - size, size);
        let belief = if pass == Pass::Poll {
            said
        } else {
            said.saturating_add(message).min(SUREST_BELIEF).max(-SUREST_BELIEF)
        };
        // Only what the belief had room for may be taken back, or falling messages would turn its sign.
        if pass == Pass::Poll { message } else { belief - said }.store_slice(slot);
        belief.store_slice(&mut beliefs[EDGE + edge.column as usize * V::LEN..][..V::LEN]);
    }
}

/// The least belief overstates what a check knows. Three quarters of it does within 0.001 levels of
/// noise as well as corrections from the second and third least.
#[inline(always)]
fn answer<S: Simd, V: Beliefs<S>>(least: V) -> V {
    (least - (least.saturating_add(2) >> 2)).min(SUREST_CHECK)
}
