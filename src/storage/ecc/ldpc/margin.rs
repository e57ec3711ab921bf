//! How much of a code's correcting power a page has used.

use super::channel::Channel;
use super::graph::Graph;
use crate::SimdLevel;
use core::f32::consts::LN_2;
use fearless_simd::{dispatch, i8x64, mask8x64, prelude::*, u8x16, u8x64};

/// Two bits that meet the same three checks cannot be told apart. Nine in ten must have no such twin.
pub(super) fn corrects_errors(graph: &Graph) -> bool {
    let (checks, size) = (graph.checks() as f32, graph.size as f32);
    let triples = checks * (checks - size) * (checks - 2.0 * size) / 6.0;
    graph.columns() as f32 * size < 0.1 * triples
}

/// The share of correcting power that is left, given the code's true bits in so many cells.
pub(super) fn left(
    simd: SimdLevel,
    graph: &Graph,
    channel: &Channel,
    columns: &[u64],
    cells: usize,
) -> f64 {
    if !corrects_errors(graph) {
        return 0.0;
    }
    let beliefs = &channel.spread[..graph.columns() * graph.size];
    let missing =
        |nats: f32| dispatch!(simd.0, simd => missing_bits(simd, graph, beliefs, columns, nats));
    let (brink, mut nats) = (brink(graph.checks() as f32, cells as f32), channel.nats);
    let mut least = missing(nats);
    // Residuals understate a high noise. Min-sum decoding does not mind, but the sum would.
    while least > 0.1 * brink {
        nats *= 0.85;
        match missing(nats) {
            less if less < 0.99 * least => least = less,
            _ => break,
        }
    }
    f64::from(1.0 - least / brink).max(0.0)
}

/// The missing bits at which half the reads fail, by a fit to measurements. An ideal code would supply
/// a bit for each check. With nearly a bit missing in each cell, the levels themselves are lost.
fn brink(checks: f32, cells: f32) -> f32 {
    (0.82 * checks - libm::sqrtf(checks)).min(0.9 * cells)
}

/// The bits that the parity had to supply: Σ log₂(1 + e^(−L)) over all bits, where L is the channel's
/// belief in the bit's true value. `columns` hold those, and a unit of belief is so many nats.
#[inline(always)]
fn missing_bits<S: Simd>(
    simd: S,
    graph: &Graph,
    beliefs: &[i8],
    columns: &[u64],
    nats: f32,
) -> f32 {
    const UNITS: f32 = 250.0;
    // For the sizes 0, 1 to 3, 4 to 6, and so on.
    let doubts = u8x16::from_fn(simd, |step| {
        let size = (3.0 * step as f32 - 1.0).max(0.0);
        if step == 15 {
            0
        } else {
            (UNITS / LN_2 * libm::log1pf(libm::expf(-size * nats)) + 0.5) as u8
        }
    });
    let (doubts, mut sums) = (u8x64::block_splat(doubts), [0_u64; 2]);
    // Each lane's sum of so many vectors fits 16 bits.
    let in_vector = 64 / graph.size;
    for (beliefs, columns) in beliefs.chunks(128 * 64).zip(columns.chunks(128 * in_vector)) {
        let mut partial = [u8x64::splat(simd, 0).pairwise_widening_add(); 2];
        for (belief, columns) in beliefs.chunks_exact(64).zip(columns.chunks_exact(in_vector)) {
            let ones = if let &[a, b, c, d] = columns {
                a >> 48 | (b >> 48) << 16 | (c >> 48) << 32 | d << 48
            } else {
                columns[0]
            };
            let belief = i8x64::from_slice(simd, belief);
            let against = mask8x64::from_bitmask(simd, ones).select(belief, -belief).max(0);
            // (size + 2) · 85/256, near enough to a third.
            let size = belief.unsigned_abs() + 2;
            let step = ((size + (size >> 2) + (size >> 4) + 1) >> 2).min(15);
            partial[0] += doubts.swizzle_dyn_within_blocks(step).pairwise_widening_add();
            partial[1] += against.unsigned_abs().pairwise_widening_add();
        }
        for (sum, partial) in sums.iter_mut().zip(partial) {
            *sum += u64::from(partial.pairwise_widening_add().reduce_sum());
        }
    }
    sums[0] as f32 / UNITS + sums[1] as f32 * nats.min(0.25) / LN_2
}
