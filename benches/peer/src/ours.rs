//! The default page's code and its decoder, seen from within the library's own module.

use super::band::Band;
use super::construction::construct;
use super::graph::Graph;
use super::min_sum::{ByteKernel, Kernel, MinSum, Rule};
use crate::SimdLevel;
use std::hint::black_box;

pub(crate) struct Ours(Graph);

impl Ours {
    pub(crate) fn new() -> Self {
        Self(construct(3, 173 * 64, 20 * 62 * 3).unwrap())
    }

    /// Bits, checks and edges.
    pub(crate) fn sizes(&self) -> [usize; 3] {
        [self.0.columns() * self.0.size, self.0.checks(), self.0.edges.len() * self.0.size]
    }

    pub(crate) fn decoder(
        &self,
        simd: SimdLevel,
        beliefs: &[i8],
        iterations: usize,
    ) -> impl FnMut() {
        let (graph, sizes) = (&self.0, ByteKernel::sizes(&self.0));
        let (mut memory, mut columns) =
            (sizes.map(|size| vec![0_u8; size + 64]), vec![0; graph.columns()]);
        move || {
            let aligned = memory.each_mut().map(|bytes| {
                let gap = bytes.as_ptr().align_offset(64);
                &mut bytes[gap..]
            });
            let mut decoder = MinSum::<ByteKernel>::new(simd, graph, aligned, Rule::Exact);
            for first in (0..graph.size).step_by(ByteKernel::BAND_LANES) {
                let band = Band {
                    table: 0,
                    first_column: 0,
                    columns: graph.columns(),
                    lanes: (first, ByteKernel::BAND_LANES),
                };
                decoder.beliefs().load(band, &beliefs[band.places().start..]);
            }
            for _ in 0..iterations {
                decoder.iterate();
                decoder.decide(&mut columns);
                assert!(graph.count_failures(black_box(&columns)) > 0);
            }
        }
    }
}
