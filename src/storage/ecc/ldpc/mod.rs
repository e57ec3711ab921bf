//! LDPC parity: one systematic quasi-cyclic code over the Gray bits of a page's symbols, decoded from LLRs by min-sum.

mod band;
mod census;
mod channel;
mod code;
mod construction;
mod decoding;
mod graph;
mod mapping;
mod margin;
mod min_sum;
mod octets;
mod suspects;
#[cfg(test)]
mod tests;

pub(super) use code::Ldpc;

use super::layout::Layout;
use super::scheme::{Budget, Judge, ParityScheme, Repair};
use crate::memory::{Reservation, Workspace, shared};
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};
use crate::vectors::HAS_VECTORS;
use crate::{Error, SimdLevel};
use bytemuck::cast_slice_mut;
use construction::{LEAST_ROOM, construct};
use decoding::IterativeDecoder;
use mapping::Mapping;
use min_sum::{ByteKernel, PlaneKernel};

impl Ldpc {
    fn encoding_sizes(&self) -> [usize; 3] {
        let [_, bits, symbols] = self.mapping.symbol_sizes();
        [self.graph.columns() * size_of::<u64>(), bits, symbols]
    }
}

impl ParityScheme for Ldpc {
    fn new(layout: Layout) -> Result<Self, Error> {
        let [data, parity] = layout.parts;
        let room = parity.symbols() * parity.bits;
        if room < LEAST_ROOM {
            return Err(Error::TooLittleParity { bits: room, needed: LEAST_ROOM });
        }
        let graph = construct(data.bits, data.symbols(), room)?;
        Ok(Self {
            mapping: Mapping::new(layout, &graph),
            graph: shared(graph)?,
            simd: SimdLevel::default(),
        })
    }

    fn takes_ratios(&self) -> bool {
        true
    }

    fn corrects_errors(&self) -> bool {
        margin::corrects_errors(&self.graph)
    }

    fn noise_limit(&self) -> f32 {
        margin::noise_limit(&self.graph, &self.mapping.layout)
    }

    fn reserve(&self, budget: Budget, reservation: &mut Reservation) {
        reservation.loan(&self.encoding_sizes());
        reservation.loan(&match HAS_VECTORS {
            true => IterativeDecoder::<ByteKernel>::sizes(self, budget),
            false => IterativeDecoder::<PlaneKernel>::sizes(self, budget),
        });
    }

    fn write(&self, data_words: &[u8], parity_words: &mut [u8], work: &mut Workspace) {
        let [columns, bits, symbols] = work.parts(self.encoding_sizes());
        let columns = cast_slice_mut(columns);
        self.mapping.write_data(data_words, columns);
        self.graph.repeat(columns);
        self.graph.encode(columns);
        self.mapping.read_parity(columns, bits, symbols);
        self.mapping.layout.write_parity(symbols, parity_words);
    }

    fn correct(
        &self,
        (evidence, reader): (&Evidence, &mut dyn Ratios),
        budget: Budget,
        turn: Turn,
        judge: &mut Judge,
        work: &mut Workspace,
    ) -> Attempt<Repair> {
        match HAS_VECTORS {
            true => IterativeDecoder::<ByteKernel>::new(self, evidence, reader, budget, work)
                .run(turn, judge),
            false => IterativeDecoder::<PlaneKernel>::new(self, evidence, reader, budget, work)
                .run(turn, judge),
        }
    }
}
