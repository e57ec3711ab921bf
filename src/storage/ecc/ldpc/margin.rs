//! How much of a code's correcting power a page has used, from the empirical conditional entropy of its bit errors.
//!
//! Once a page has decoded, its wrong bits are known. Bits with similar channel LLRs form a class, and the parity had
//! to supply the entropy of the errors in each. That holds however badly the LLRs were scaled, so stuck cells and hard
//! reads count for what they cost.

use super::census::Census;
use super::graph::Graph;
use crate::doubles::widen;
use crate::soft::equivalent_noise;
use crate::storage::ecc::Layout;
use core::f32::consts::LOG2_E;

/// Whether the code locates single errors. Two bits in the same three checks cannot be told apart, so the bits must
/// number under a tenth of the triples of checks.
/// Test: `parity_that_corrects_nothing_has_no_margin_and_is_not_scrubbed`.
pub(super) fn corrects_errors(graph: &Graph) -> bool {
    let (checks, size) = (graph.checks() as f32, graph.size as f32);
    let triples = checks * (checks - size) * (checks - 2.0 * size) / 6.0;
    graph.columns() as f32 * size < 0.1 * triples
}

/// The share of correcting power that is left. It is ½ at 0.84 of the noise that the code stands.
pub(super) fn margin(census: &Census, graph: &Graph, layout: &Layout) -> f64 {
    let missing: f32 = census.all.into_iter().zip(census.wrong).map(entropy).sum();
    let noise = equivalent_noise(missing / layout.cells(1).end as f32, layout.top + 1);
    let share = noise / noise_limit(graph, layout);
    let used = share * share * share * share;
    widen(if corrects_errors(graph) && used < 1.0 { 1.0 - used } else { 0.0 })
}

/// The Gaussian σ at which reads begin to fail, by a fit to measurements. An ideal code supplies a bit for each check,
/// and finite length costs a term in √checks. With over a bit missing in each cell, the levels themselves are lost.
/// Test: `the_noise_is_estimated_and_so_is_what_the_parity_stands`.
pub(super) fn noise_limit(graph: &Graph, layout: &Layout) -> f32 {
    let checks = graph.checks() as f32;
    let bits = (checks - 8.0 * libm::sqrtf(checks)).max(0.25 * checks);
    equivalent_noise((bits / layout.cells(1).end as f32).min(1.15), layout.top + 1)
}

/// The entropy of a class's error pattern in bits: `all` times the binary entropy of `wrong / all`.
fn entropy((all, wrong): (u32, u32)) -> f32 {
    let term = |count: u32| {
        if count == 0 { 0.0 } else { count as f32 * libm::logf(all as f32 / count as f32) }
    };
    LOG2_E * (term(wrong) + term(all - wrong))
}
