//! Times the LDPC decoder alone beside that of the crate `syndrome`, at equal iterations:
//! `cargo run --release --ignore-rust-version --manifest-path benches/peer/Cargo.toml`.
//!
//! The decoder is private to the library, so its source files are compiled in.
#![allow(dead_code, unused_imports, reason = "only the decoder is used")]

extern crate alloc;

#[path = "../../../src/codec/splitmix.rs"]
mod codec;
#[path = "../../../src/memory/fallible.rs"]
mod memory;
#[path = "../../../src/vectors.rs"]
mod vectors;
#[path = "../../../src/storage"]
mod storage {
    pub(crate) mod ecc {
        pub(crate) mod ldpc {
            mod band;
            mod construction;
            mod graph;
            mod min_sum;
            mod octets;
            #[path = "../../../../benches/peer/src/ours.rs"]
            pub(crate) mod ours;
        }
    }
}

use std::time::Instant;
use storage::ecc::ldpc::ours::Ours;
use syndrome::qc_ldpc::QcLdpcDecoder;
use syndrome::quantize::QuantParams;

/// The beliefs are noise, so no decoder stops early.
const ITERATIONS: usize = 6;
/// The peer's largest circulant, and its fastest.
const PEER_SIZE: usize = 384;

#[derive(Clone, Copy)]
struct SimdLevel(fearless_simd::Level);

type Job<'a> = Box<dyn FnMut() + 'a>;

fn job<'a>(ours: &'a Ours, beliefs: &'a [i8], level: fearless_simd::Level) -> Job<'a> {
    Box::new(ours.decoder(SimdLevel(level), beliefs, ITERATIONS))
}

/// The peer takes at most 256 columns, so its code has a sixth as many, each six times as long, and
/// the same degrees.
fn peer_code([bits, checks, edges]: [usize; 3]) -> QcLdpcDecoder {
    let (rows, columns) = (checks.div_ceil(PEER_SIZE), bits / PEER_SIZE);
    let mut edges: Vec<(u8, u8, i16)> = (0..edges / PEER_SIZE)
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
    let ours = Ours::new();
    let (peer, [bits, checks, edges]) = (peer_code(ours.sizes()), ours.sizes());
    let beliefs: Vec<i8> =
        (0..bits as u64 + 64).map(|bit| codec::splitmix(2, bit) as i8 / 4).collect();
    println!("ours: {bits} bits, {checks} checks, {edges} edges");
    println!(
        "syndrome: {} bits, {} checks, {} edges",
        peer.variable_node_count(),
        peer.check_node_count(),
        peer.required_edge_buffer()
    );

    let best = fearless_simd::Level::new();
    let mut jobs = vec![("ours", job(&ours, &beliefs, best))];
    #[cfg(target_arch = "x86_64")]
    jobs.extend(
        best.as_avx2()
            .map(|avx2| ("ours, AVX2", job(&ours, &beliefs, fearless_simd::Level::Avx2(avx2)))),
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
