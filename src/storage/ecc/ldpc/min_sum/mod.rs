//! Layered, normalised min-sum decoding, with all check nodes of a row updated in parallel.
//!
//! A *belief* is a log-likelihood ratio (LLR) in quarters of a nat, positive for 0. There are two kernels:
//! [`ByteKernel`] is for SIMD, and [`PlaneKernel`] for processors that have none and little memory.

mod bytes;
mod kernel;
mod planes;

pub(super) use bytes::ByteKernel;
pub(super) use kernel::{Kernel, Rule, answer};
pub(super) use planes::PlaneKernel;

use super::graph::Graph;
use crate::SimdLevel;
use crate::vectors::with_best_vectors;
use kernel::State;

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
