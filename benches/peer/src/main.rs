//! Times the LDPC decoder alone beside that of the crate `syndrome`, at equal iterations:
//! `cargo run --release --ignore-rust-version --manifest-path benches/peer/Cargo.toml`.
//!
//! The decoder is private to the library, so its source files are compiled in.
#![allow(dead_code, reason = "only the decoder is used")]

extern crate alloc;

#[path = "../../../src/codec/splitmix.rs"]
mod codec;
#[path = "../../../src/storage/ecc/ldpc/graph.rs"]
mod graph;
#[path = "../../../src/storage/ecc/ldpc/min_sum.rs"]
mod min_sum;

use graph::Graph;
use min_sum::MinSum;
use std::hint::black_box;
use std::time::Instant;
use syndrome::qc_ldpc::QcLdpcDecoder;
use syndrome::quantize::QuantParams;

/// The beliefs are noise, so no decoder stops early.
const ITERATIONS: usize = 6;
/// The peer's largest circulant, and its fastest.
const PEER_SIZE: usize = 384;

#[derive(Clone, Copy)]
struct SimdLevel(fearless_simd::Level);

type Job<'a> = Box<dyn FnMut() + 'a>;

fn ours<'a>(graph: &'a Graph, beliefs: &'a [i8], level: fearless_simd::Level) -> Job<'a> {
    let (mut decoder, mut columns) = (MinSum::default(), vec![0; graph.columns()]);
    Box::new(move || {
        decoder.start(graph, beliefs);
        for _ in 0..ITERATIONS {
            decoder.iterate(SimdLevel(level), graph, &mut columns);
            assert!(graph.count_failures(black_box(&columns)) > 0);
        }
    })
}

/// The peer takes at most 256 columns, so its code has a sixth as many, each six times as long, and
/// the same degrees.
fn peer_code(graph: &Graph) -> QcLdpcDecoder {
    let scale = PEER_SIZE / graph.size;
    let (rows, columns) = ((graph.checks() / graph.size).div_ceil(scale), graph.columns() / scale);
    let mut edges: Vec<(u8, u8, i16)> = (0..graph.edges.len() / scale)
        .map(|edge| {
            let (column, turn) = (edge % columns, edge / columns);
            let shift = codec::splitmix(1, edge as u64) % PEER_SIZE as u64;
            (((column + turn) % rows) as u8, column as u8, shift as i16)
        })
        .collect();
    edges.sort_unstable();
    QcLdpcDecoder::from_raw_edges(&edges, rows, columns, PEER_SIZE, 0.25).unwrap()
}

fn peers<'a>(peer: &'a QcLdpcDecoder, beliefs: &'a [i8]) -> [Job<'a>; 2] {
    let beliefs = &beliefs[..peer.variable_node_count()];
    let (edges, layer) = (peer.required_edge_buffer(), peer.required_layer_buffer());
    let (floats, bytes): (Vec<f32>, Vec<i16>) =
        beliefs.iter().map(|&belief| (f32::from(belief), i16::from(belief))).unzip();
    let (mut wide, mut narrow) =
        ((vec![0.0; edges], vec![0.0; layer]), (vec![0; edges], vec![0; layer]));
    let (mut bits, mut more_bits) = (vec![0; beliefs.len()], vec![0; beliefs.len()]);
    let in_floats = move || {
        let used = peer.decode_layered_offset_min_sum(
            &mut floats.clone(),
            &mut wide.0,
            &mut wide.1,
            &mut bits,
            ITERATIONS,
        );
        assert_eq!(used.unwrap(), ITERATIONS);
    };
    let in_bytes = move || {
        let used = peer.decode_layered_offset_min_sum_i8(
            &mut bytes.clone(),
            &mut narrow.0,
            &mut narrow.1,
            &mut more_bits,
            ITERATIONS,
            QuantParams::default(),
        );
        assert_eq!(used.unwrap(), ITERATIONS);
    };
    [Box::new(in_floats), Box::new(in_bytes)]
}

fn main() {
    let graph = Graph::new(3, 173 * 64, 20 * 62 * 3);
    let peer = peer_code(&graph);
    let beliefs: Vec<i8> =
        (0..graph.columns() as u64 * 64).map(|bit| codec::splitmix(2, bit) as i8 / 4).collect();
    println!(
        "ours: {} bits, {} checks, {} edges",
        beliefs.len(),
        graph.checks(),
        graph.edges.len() * graph.size
    );
    println!(
        "syndrome: {} bits, {} checks, {} edges",
        peer.variable_node_count(),
        peer.check_node_count(),
        peer.required_edge_buffer()
    );

    let best = fearless_simd::Level::new();
    let mut jobs = vec![("ours", ours(&graph, &beliefs, best))];
    #[cfg(target_arch = "x86_64")]
    jobs.extend(
        best.as_avx2()
            .map(|avx2| ("ours, AVX2", ours(&graph, &beliefs, fearless_simd::Level::Avx2(avx2)))),
    );
    jobs.extend(["syndrome, f32", "syndrome, i8"].into_iter().zip(peers(&peer, &beliefs)));
    let mut times = vec![f64::INFINITY; jobs.len()];
    for _ in 0..500 {
        for ((_, job), least) in jobs.iter_mut().zip(&mut times) {
            job();
            let start = Instant::now();
            job();
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    for ((name, _), time) in jobs.iter().zip(&times) {
        println!(
            "{name}: {:.0} µs for {ITERATIONS} iterations, {:.1} × ours",
            1e6 * time,
            time / times[0]
        );
    }
}
