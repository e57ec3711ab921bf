//! Layered, normalised min-sum decoding, with all check nodes of a row updated in parallel.
//!
//! A *belief* is a log-likelihood ratio (LLR) in quarters of a nat, positive for 0. There are two kernels:
//! [`ByteKernel`] is for SIMD, and [`PlaneKernel`] for processors that have none and little memory.

mod bytes;
mod planes;

pub(super) use bytes::ByteKernel;
pub(super) use planes::PlaneKernel;

use super::band::Band;
use super::graph::{Edge, Graph};
use crate::SimdLevel;
use crate::vectors::with_best_vectors;

/// The greatest magnitude of a check-to-variable message, a little below the channel's 48. More leaves posteriors less
/// range, and less lets checks overrule less. `every_kernel_decodes_as_the_reference_does` pins the value.
const SUREST_CHECK: i8 = 42;
/// The greatest magnitude of a posterior under the exact rule, so that subtracting a message cannot overflow a byte.
const SUREST_BELIEF: i8 = i8::MAX - SUREST_CHECK;

/// How saturation is handled. A saturated posterior holds only part of a message, and subtracting all of that message
/// in the next iteration could flip its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    /// Each message is clipped to what the posterior had room for. That takes a byte an edge, which [`PlaneKernel`]
    /// lacks.
    Exact,
    /// Nothing is subtracted from a saturated posterior. This loses more pages where the LLRs are overconfident, as
    /// with hard reads at q = 2. Both kernels give identical posteriors under it.
    Compact,
}

/// The magnitude of a check-to-variable message, given the least among the check's other inputs. Min-sum overestimates
/// it. Scaling by ¾ comes within 0.001 levels of noise of corrections from the second and third least.
#[inline(always)]
pub(super) fn answer(least: i8) -> i8 {
    (least - (least.saturating_add(2) >> 2)).min(SUREST_CHECK)
}

/// The posterior LLRs of all bits, column by column, and the arithmetic on them.
pub(super) trait Kernel<'a> {
    /// The lanes in each [`Band`] that it takes and gives.
    const BAND_LANES: usize;

    /// The bytes of the posteriors, and of the check-to-variable messages.
    fn sizes(graph: &Graph) -> [usize; 2];

    fn new(simd: SimdLevel, graph: &'a Graph, beliefs: &'a mut [u8]) -> Self;

    /// Takes a band's beliefs in the page's order. `load` and `store` touch up to 16 bytes past the band.
    fn load(&mut self, band: Band, beliefs: &[i8]);

    fn store(&self, band: Band, beliefs: &mut [i8]);

    /// Rotates a column's beliefs up by `lanes` lanes.
    fn turn_back(&mut self, column: usize, lanes: u32);

    /// Updates every row once.
    fn update_rows(&mut self, messages: &mut [u8], state: State);

    /// Writes the sign bit of each belief, without undoing the rotation of its column.
    fn signs(&self, columns: &mut [u64]);
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct State {
    rule: Rule,
    /// Whether columns are still rotated as their last row left them. That saves rotating back after each row.
    is_turned: bool,
    /// Whether the messages are valid. They are not before the first iteration.
    has_messages: bool,
}

impl State {
    const FIRST: Self = Self { rule: Rule::Exact, is_turned: false, has_messages: false };
    const LATER: Self = Self { rule: Rule::Exact, is_turned: true, has_messages: true };

    /// The lanes by which an edge's column must be rotated.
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

    /// Drops the check-to-variable messages, and lends their memory. All beliefs must then be loaded anew.
    pub(super) fn forget(&mut self) -> &mut [u8] {
        (self.state.is_turned, self.state.has_messages) = (false, false);
        self.messages
    }

    /// The beliefs, rotated back so that they can be loaded and stored. The messages stay valid.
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

    /// Writes each column's hard decisions, [repeated](Graph::repeat).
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
