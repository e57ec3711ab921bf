//! Layered, normalised min-sum decoding, with all checks of a row side by side.
//!
//! A belief is a log-likelihood ratio in quarters of a nat, positive for 0. There are two kernels: [`ByteKernel`] is
//! for vector instructions, and [`PlaneKernel`] for processors that have none and little memory.

mod bytes;
mod planes;

pub(super) use bytes::ByteKernel;
pub(super) use planes::PlaneKernel;

use super::band::Band;
use super::graph::{Edge, Graph};
use crate::SimdLevel;
use crate::vectors::with_best_vectors;

/// A check is never surer than this, which is a little less than the channel can be.
const SUREST_CHECK: i8 = 42;
/// By the exact rule, a belief less a message must fit a byte.
const SUREST_BELIEF: i8 = i8::MAX - SUREST_CHECK;

/// A belief may have had no room for all of a message. If all were taken back, messages that fall would turn its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    /// Each message is cut to what there was room for. That takes a byte for each, so [`PlaneKernel`] cannot.
    Exact,
    /// Nothing is taken back from a belief at the end of its byte. It loses more pages where beliefs are too
    /// sure, as with hard reads at q = 2. Both kernels give the very same beliefs by it.
    Compact,
}

/// What a check answers if the least of its other bits' beliefs has this size. That belief overstates
/// what it knows. Three quarters of it does within 0.001 levels of noise as well as corrections from the
/// second and third least.
#[inline(always)]
pub(super) fn answer(least: i8) -> i8 {
    (least - (least.saturating_add(2) >> 2)).min(SUREST_CHECK)
}

/// The beliefs in all bits, column by column, and the arithmetic on them.
pub(super) trait Kernel<'a> {
    /// The lanes in each [`Band`] that it takes and gives.
    const BAND_LANES: usize;

    /// The bytes of the beliefs, and of what the checks have said.
    fn sizes(graph: &Graph) -> [usize; 2];

    fn new(simd: SimdLevel, graph: &'a Graph, beliefs: &'a mut [u8]) -> Self;

    /// Takes a band's beliefs in the page's order. These two calls touch up to 16 bytes after it.
    fn load(&mut self, band: Band, beliefs: &[i8]);

    fn store(&self, band: Band, beliefs: &mut [i8]);

    /// Moves each belief of a column so many lanes up.
    fn turn_back(&mut self, column: usize, lanes: u32);

    /// Updates every row once.
    fn update_rows(&mut self, messages: &mut [u8], state: State);

    /// Writes which beliefs are negative, in the lanes where they lie.
    fn signs(&self, columns: &mut [u64]);
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct State {
    rule: Rule,
    /// A row leaves each column turned as it saw it, and the next turns it on from there.
    is_turned: bool,
    /// The messages hold what the checks have added to the beliefs.
    has_messages: bool,
}

impl State {
    const FIRST: Self = Self { rule: Rule::Exact, is_turned: false, has_messages: false };
    const LATER: Self = Self { rule: Rule::Exact, is_turned: true, has_messages: true };

    /// The lanes by which an edge's column must be turned.
    #[inline(always)]
    fn turn(self, edge: Edge) -> u32 {
        if !self.is_turned && edge.is_first() { edge.shift() } else { edge.turn() }
    }
}

pub(super) struct MinSum<'a, K> {
    graph: &'a Graph,
    kernel: K,
    state: State,
    messages: &'a mut [u8],
}

impl<'a, K: Kernel<'a>> MinSum<'a, K> {
    pub(super) fn new(
        simd: SimdLevel,
        graph: &'a Graph,
        [beliefs, messages]: [&'a mut [u8]; 2],
        rule: Rule,
    ) -> Self {
        Self {
            graph,
            kernel: K::new(simd, graph, beliefs),
            state: State { rule, is_turned: false, has_messages: false },
            messages,
        }
    }

    /// Forgets what the checks have said, and lends their memory. All beliefs must then be loaded anew.
    pub(super) fn forget(&mut self) -> &mut [u8] {
        (self.state.is_turned, self.state.has_messages) = (false, false);
        self.messages
    }

    /// The beliefs, to load and store. The checks keep what they have said.
    pub(super) fn beliefs(&mut self) -> &mut K {
        if core::mem::take(&mut self.state.is_turned) {
            for (column, &shift) in self.graph.last_shifts.iter().enumerate() {
                self.kernel.turn_back(column, shift.into());
            }
        }
        &mut self.kernel
    }

    pub(super) fn iterate(&mut self) {
        self.kernel.update_rows(self.messages, self.state);
        (self.state.is_turned, self.state.has_messages) = (true, true);
    }

    /// Writes each column's likeliest bits, [repeated](Graph::repeat).
    pub(super) fn decide(&self, columns: &mut [u64]) {
        self.kernel.signs(columns);
        self.graph.repeat(columns);
        if self.state.is_turned {
            with_best_vectors!(
                for (bits, &shift) in columns.iter_mut().zip(&self.graph.last_shifts) {
                    *bits = bits.rotate_left(shift.into());
                }
            );
        }
    }
}
