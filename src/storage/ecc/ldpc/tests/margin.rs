//! The margin against its definition.

use super::{SHAPES, bits, codeword};
use crate::SimdLevel;
use crate::codec::splitmix;
use crate::soft::SUREST;
use crate::storage::ecc::ldpc::{channel::Channel, graph::Graph, margin};
use alloc::vec::Vec;

/// Units of belief, as residuals give them at σ = 0.25.
const PER_NAT: f32 = 6.0;

/// Honest beliefs in the true values of bits, in a Gaussian channel whose mean ratio is so many nats.
fn beliefs_in_truth(count: usize, mean: f64) -> Vec<i8> {
    let belief = |bit: u64| {
        let uniform = |draw| splitmix(draw, bit) as f64 / u64::MAX as f64;
        let normal = (0..12).map(uniform).sum::<f64>() - 6.0;
        let ratio = mean + (2.0 * mean).sqrt() * normal;
        ((ratio * f64::from(PER_NAT)).round() as i8).clamp(-SUREST, SUREST)
    };
    (0..count as u64).map(belief).collect()
}

#[test]
fn the_margin_is_the_share_of_the_parity_that_the_channel_leaves_unused() {
    for (planes, length, room) in [SHAPES[0], SHAPES[1], SHAPES[3]] {
        let graph = Graph::new(planes, length, room);
        let (columns, checks) = (codeword(&graph), graph.checks() as f64);
        let sent = bits(&graph, &columns);
        for mean in [3.0, 8.0, 10.0, 14.0, 30.0] {
            let beliefs = beliefs_in_truth(sent.len(), mean);
            let missing =
                |&belief: &i8| (1.0 + (-f64::from(belief) / f64::from(PER_NAT)).exp()).log2();
            let used = beliefs.iter().map(missing).sum::<f64>() / (0.82 * checks - checks.sqrt());

            let mut channel = Channel::default();
            channel
                .spread
                .extend(beliefs.iter().zip(&sent).map(|(&b, &one)| if one { -b } else { b }));
            // Beliefs that are too sure by half give nearly the same margin.
            for (nats, tolerance) in [(1.0, 0.02), (1.5, 0.05)] {
                channel.nats = nats / PER_NAT;
                for level in SimdLevel::available() {
                    let left = margin::left(level, &graph, &channel, &columns, sent.len());
                    let error = (left - (1.0 - used).max(0.0)).abs();
                    assert!(error < tolerance, "{room} {mean} {nats}: {left} {used}");
                }
            }
        }
    }
}

#[test]
fn the_least_code_corrects_errors_in_a_few_hundred_bits_and_no_more() {
    // Three rows of 16 checks make 4,096 triples. With the parity, these are 400 and 416 bits.
    let corrects = |length| margin::corrects_errors(&Graph::new(1, length, 48));
    assert_eq!([352, 368].map(corrects), [true, false]);
}
