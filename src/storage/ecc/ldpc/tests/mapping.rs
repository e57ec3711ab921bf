//! The interleaver between symbols and columns, against the format's definition.

use super::bits;
use crate::storage::ecc::ldpc::Ldpc;
use crate::storage::ecc::{Layout, ParityScheme};
use crate::test_support::Random;
use alloc::{vec, vec::Vec};

#[test]
fn each_bit_of_each_cell_has_its_place() {
    for (q, n, words) in
        [(8, 64, [173, 20]), (6, 17, [301, 9]), (2, 9, [3, 11]), (256, 5, [70, 70])]
    {
        let (layout, mut random) = (Layout::new(q, n, words), Random::new(1));
        let (Ldpc { mapping, graph, .. }, mut cells) =
            (&Ldpc::new(layout).unwrap(), random.symbols(q, n * (words[0] + words[1])));
        let mut columns = Vec::from_iter((0..graph.columns()).map(|_| random.next()));
        let (data, parity) = cells.split_at_mut(n * words[0]);
        mapping.write_data(data, &mut columns);
        let [mut again, mut parity_bits, mut symbols] =
            mapping.symbol_sizes().map(|size| vec![9; size]);
        mapping.read_data(&columns, &mut again);
        assert!(again.starts_with(data));
        mapping.read_parity(&columns, &mut parity_bits, &mut symbols);
        layout.write_parity(&symbols, parity);

        let (bits, mut covered) = (bits(graph, &columns), 0);
        for band in mapping.all_bands(8) {
            for run in mapping.runs(band) {
                for (cell, place) in run.cells.zip(run.places) {
                    let part = layout.part_of(cell);
                    let symbol = [cells[cell], layout.parity_symbol(cells[cell])][part];
                    let (column, lane) = (
                        band.first_column + place % band.columns,
                        band.lanes.0 + place / band.columns,
                    );
                    let bit = (symbol ^ symbol >> 1) >> (layout.parts[part].bits - 1 - run.bit) & 1;
                    assert_eq!(
                        (bits[column * graph.size + lane], band.place_of(column, lane)),
                        (bit == 1, Some(place))
                    );
                    covered += 1;
                }
            }
        }
        assert_eq!(covered, n * words[0] * layout.parts[0].bits + graph.checks());
    }
}
