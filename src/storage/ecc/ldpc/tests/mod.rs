mod decoder;
mod mapping;
mod margin;
mod suspects;
mod turns;

use super::construction::construct;
use super::graph::Graph;
use crate::codec::splitmix;
use alloc::vec::Vec;

/// Data planes, their length, and room for parity: both sizes of circulant, and the fewest rows.
const SHAPES: [(usize, usize, usize); 4] =
    [(3, 11_072, 3720), (3, 1472, 372), (1, 100, 48), (8, 700, 1600)];

fn graph((planes, length, room): (usize, usize, usize)) -> Graph {
    construct(planes, length, room).unwrap()
}

fn bits(graph: &Graph, columns: &[u64]) -> Vec<bool> {
    columns
        .iter()
        .flat_map(|column| (0..graph.size).map(move |lane| column >> lane & 1 == 1))
        .collect()
}

fn codeword(graph: &Graph) -> Vec<u64> {
    let mut columns: Vec<u64> =
        (0..graph.columns() as u64).map(|column| splitmix(1, column)).collect();
    graph.repeat(&mut columns);
    graph.encode(&mut columns);
    columns
}
