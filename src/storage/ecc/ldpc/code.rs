use super::graph::Graph;
use super::mapping::Mapping;
use crate::SimdLevel;
use crate::memory::Shared;

/// A code's parity checks, and the place of each cell's bits in them.
#[derive(Clone, Debug)]
pub(in crate::storage::ecc) struct Ldpc {
    pub(super) mapping: Mapping,
    pub(super) graph: Shared<Graph>,
    pub(super) simd: SimdLevel,
}
