//! What both kernels of the min-sum decoder do.

use crate::SimdLevel;
use crate::storage::ecc::ldpc::band::Band;
use crate::storage::ecc::ldpc::graph::{Edge, Graph};

/// The greatest magnitude of a check-to-variable message, a little below the channel's 48. More leaves posteriors less
/// range, and less lets checks overrule less. `every_kernel_decodes_as_the_reference_does` pins the value.
pub(super) const SUREST_CHECK: i8 = 42;
/// The greatest magnitude of a posterior under the exact rule, so that subtracting a message cannot overflow a byte.
pub(super) const SUREST_BELIEF: i8 = i8::MAX - SUREST_CHECK;

/// How saturation is handled. A saturated posterior holds only part of a message, and subtracting all of that message
/// in the next iteration could flip its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::storage::ecc::ldpc) enum Rule {
    /// Each message is clipped to what the posterior had room for. That takes a byte an edge, which `PlaneKernel`
    /// lacks.
    Exact,
    /// Nothing is subtracted from a saturated posterior. This loses more pages where the LLRs are overconfident, as
    /// with hard reads at q = 2. Both kernels give identical posteriors under it.
    Compact,
}

/// The magnitude of a check-to-variable message, given the least among the check's other inputs. Min-sum overestimates
/// it. Scaling by ¾ comes within 0.001 levels of noise of corrections from the second and third least.
#[inline(always)]
pub(in crate::storage::ecc::ldpc) fn answer(least: i8) -> i8 {
    (least - (least.saturating_add(2) >> 2)).min(SUREST_CHECK)
}

/// The posterior LLRs of all bits, column by column, and the arithmetic on them.
pub(in crate::storage::ecc::ldpc) trait Kernel<'a> {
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
pub(in crate::storage::ecc::ldpc) struct State {
    pub(super) rule: Rule,
    /// Whether columns are still rotated as their last row left them. That saves rotating back after each row.
    pub(super) is_turned: bool,
    /// Whether the messages are valid. They are not before the first iteration.
    pub(super) has_messages: bool,
}

impl State {
    pub(super) const FIRST: Self =
        Self { rule: Rule::Exact, is_turned: false, has_messages: false };
    pub(super) const LATER: Self = Self { rule: Rule::Exact, is_turned: true, has_messages: true };

    /// The lanes by which an edge's column must be rotated.
    #[inline(always)]
    pub(super) fn turn(self, edge: Edge) -> u32 {
        if !self.is_turned && edge.is_first() { edge.shift() } else { edge.turn() }
    }
}
