//! Finds words that fit their levels but are wrong: another word altogether, or one that is off by a level. After one
//! flooding iteration of min-sum, such a word is an outlier, by the median absolute deviation, in contradicted LLRs.

use super::channel::ChannelBeliefs;
use super::graph::Graph;
use super::mapping::Mapping;
use super::min_sum::answer;
use crate::codebook::limbs::with_constant_width;
use crate::memory::Workspace;
use crate::storage::seam::median;
use crate::vectors::with_best_vectors;
use bytemuck::cast_slice_mut;

/// A word is suspect if its share of contrary votes exceeds the median by this many standard deviations. More misses
/// wrong words, and fewer erases sound ones. Test: `ruined_words_are_repaired`.
const DEVIATIONS: f32 = 3.0;
/// A further excess that a suspect's share must have. It trades the same where the deviation is nearly 0.
const LEAST_EXCESS: f32 = 0.02;
/// A Gaussian's standard deviation over its median absolute deviation.
const PER_MEDIAN_DISTANCE: f32 = 1.48;
const BAND_LANES: usize = 8;

/// The bytes of the LLRs, of the votes for 0 and for 1, and of two sums for each word.
pub(super) fn sizes(graph: &Graph, mapping: &Mapping) -> [usize; 5] {
    let (bits, words) =
        (graph.columns() * graph.size, mapping.layout.words(1).end * size_of::<f32>());
    [bits, bits, bits, words, words]
}

/// Erases the words that the checks contradict far more than the others, and says whether there were any.
pub(super) fn erase(graph: &Graph, channel: &mut ChannelBeliefs, memory: &mut [u8]) -> bool {
    let mapping = channel.mapping;
    let [beliefs, for_zero, for_one, against, all] =
        Workspace::divide(memory, sizes(graph, mapping));
    let (beliefs, [against, all]) = (cast_slice_mut(beliefs), [against, all].map(cast_slice_mut));
    for band in mapping.all_bands(BAND_LANES) {
        let lanes = channel.recall(band)[..band.places().len()].chunks_exact(band.columns);
        for (first, own) in (band.first_column * graph.size + band.lanes.0..).zip(lanes) {
            own.iter()
                .enumerate()
                .for_each(|(column, &belief)| beliefs[first + column * graph.size] = belief);
        }
    }
    poll(graph, beliefs, [for_zero, for_one]);

    against.fill(0.0);
    all.fill(1.0);
    for band in mapping.all_bands(BAND_LANES) {
        let (n, mut lane, mut column) = (mapping.layout.n, band.lanes.0, 0);
        for mut cells in mapping.runs(band).map(|run| run.cells) {
            // Walk the run in pieces that lie within one word and one lane.
            while !cells.is_empty() {
                let length = cells.len().min(n - cells.start % n).min(band.columns - column);
                let first = (band.first_column + column) * graph.size + lane;
                let (mut signed, mut total) = (0, 0);
                for bit in (0..length).map(|step| first + step * graph.size) {
                    let (belief, zero, one) = (
                        i32::from(beliefs[bit]),
                        i32::from(for_zero[bit]),
                        i32::from(for_one[bit]),
                    );
                    (signed, total) =
                        (signed + belief * (zero - one), total + belief.abs() * (zero + one));
                }
                against[cells.start / n] += 0.5 * (total - signed) as f32;
                all[cells.start / n] += total as f32;
                cells.start += length;
                (lane, column) =
                    (lane + (column + length) / band.columns, (column + length) % band.columns);
            }
        }
    }
    against.iter_mut().zip(&*all).for_each(|(against, all): (&mut f32, &f32)| *against /= all);
    let (usual, distances) = (median(against), all);
    distances
        .iter_mut()
        .zip(&*against)
        .for_each(|(distance, share)| *distance = (share - usual).abs());
    let limit = usual + LEAST_EXCESS + DEVIATIONS * PER_MEDIAN_DISTANCE * median(distances);
    channel
        .is_erased
        .iter_mut()
        .zip(&*against)
        .for_each(|(is, &share)| *is |= u8::from(share > limit));
    against.iter().any(|&share| share > limit)
}

/// Sums each bit's check-to-variable messages, those for 0 apart from those for 1. A net sum would make bits of low
/// degree look worse than the others.
pub(super) fn poll(graph: &Graph, beliefs: &[i8], [for_zero, for_one]: [&mut [u8]; 2]) {
    for_zero.fill(0);
    for_one.fill(0);
    let size = graph.size;
    let (mut copies, mut messages) = ([0; 128], [0; 64]);
    with_best_vectors!(with_constant_width!(size => for row in graph.rows() {
        let (mut signs, mut least, mut second) = ([0_i8; 64], [i8::MAX; 64], [i8::MAX; 64]);
        for edge in row {
            twice(&beliefs[edge.column() * size..][..size], &mut copies);
            for (lane, &said) in copies[edge.shift() as usize..][..64].iter().enumerate() {
                second[lane] = second[lane].min(said.abs().max(least[lane]));
                (signs[lane], least[lane]) = (signs[lane] ^ said, least[lane].min(said.abs()));
            }
        }
        for edge in row {
            twice(&beliefs[edge.column() * size..][..size], &mut copies);
            for (lane, &said) in copies[edge.shift() as usize..][..64].iter().enumerate() {
                let answer =
                    answer(if said.abs() == least[lane] { second[lane] } else { least[lane] });
                messages[lane] = if signs[lane] ^ said < 0 { -answer } else { answer };
            }
            twice(&messages[..size], &mut copies);
            let sums = for_zero[edge.column() * size..][..size]
                .iter_mut()
                .zip(&mut for_one[edge.column() * size..]);
            for ((zero, one), &message) in sums.zip(&copies[size - edge.shift() as usize..]) {
                *zero = zero.saturating_add(message.max(0) as u8);
                *one = one.saturating_add(message.min(0).unsigned_abs());
            }
        }
    }; 64));
}

#[inline(always)]
fn twice(column: &[i8], copies: &mut [i8; 128]) {
    copies[..column.len()].copy_from_slice(column);
    copies[column.len()..][..column.len()].copy_from_slice(column);
}
