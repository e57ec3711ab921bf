//! The search for words that are wrong, although their reader is sure of them.

use crate::memory::Workspace;
use crate::storage::ecc::ldpc::channel::ChannelBeliefs;
use crate::storage::ecc::ldpc::{Ldpc, suspects};
use crate::storage::ecc::{Layout, ParityScheme};
use crate::storage::seam::{Evidence, Ratios};
use crate::test_support::Random;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// A reader that is equally sure of every symbol in the evidence.
struct Sure(Layout);

impl Ratios for Sure {
    fn write_ratios(
        &mut self,
        read: &Evidence,
        bit: usize,
        cells: Range<usize>,
        ratios: &mut [i8],
    ) {
        for (ratio, cell) in ratios.iter_mut().zip(cells) {
            let level = read.symbols[cell];
            let symbol = [level, self.0.parity_symbol(level)][self.0.part_of(cell)];
            *ratio = if (symbol ^ symbol >> 1) >> (2 - bit) & 1 == 0 { 20 } else { -20 };
        }
    }
}

#[test]
fn words_of_garbage_are_erased_and_few_others() {
    let (layout, mut random) = (Layout::new(8, 64, [173, 40]), Random::new(1));
    let (ldpc, mut evidence) = (Ldpc::new(layout).unwrap(), Evidence::default());
    let Ldpc { graph, mapping, .. } = &ldpc;
    evidence.reset(213, 64);
    for ruined in [[0, 61, 172], [1, 2, 100], [33, 90, 147]] {
        let (data, parity) = evidence.symbols[..213 * 64].split_at_mut(173 * 64);
        data.copy_from_slice(&random.symbols(8, 173 * 64));
        ldpc.write(data, parity, &mut Workspace::default());
        data.iter_mut().step_by(67).for_each(|symbol| *symbol ^= 1);
        for word in ruined {
            data[64 * word..][..64].copy_from_slice(&random.symbols(8, 64));
        }

        let [mut beliefs, mut is_erased] =
            ChannelBeliefs::sizes(graph, mapping, 8).map(|size| vec![0; size]);
        let (mut reader, mut work) = (Sure(layout), Workspace::default());
        let mut channel =
            ChannelBeliefs::new(mapping, (&evidence, &mut reader), [&mut beliefs, &mut is_erased]);
        mapping.all_bands(8).for_each(|band| _ = channel.believe(band));
        let [memory] = work.parts([Workspace::size_of_all(&suspects::sizes(graph, mapping))]);
        assert!(suspects::erase(graph, &mut channel, memory));

        let erased = Vec::from_iter((0..213).filter(|&word| is_erased[word] == 1));
        assert!(ruined.iter().all(|word| erased.contains(word)) && erased.len() <= 4, "{erased:?}");
    }
}
