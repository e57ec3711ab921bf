//! Both kernels against a decoder that takes a single check at a time.

use super::{SHAPES, bits, codeword, graph};
use crate::SimdLevel;
use crate::codec::splitmix;
use crate::memory::Workspace;
use crate::storage::ecc::ldpc::min_sum::{ByteKernel, Kernel, MinSum, PlaneKernel, Rule};
use crate::storage::ecc::ldpc::{band::Band, graph::Graph, suspects};
use alloc::{vec, vec::Vec};

/// The bits of each check.
fn checks(graph: &Graph) -> Vec<Vec<usize>> {
    let size = graph.size;
    let rows = graph.rows().flat_map(|row| (0..size).map(move |lane| (row, lane)));
    rows.map(|(row, lane)| {
        row.iter()
            .map(|edge| edge.column() * size + (lane + edge.shift() as usize) % size)
            .collect()
    })
    .collect()
}

/// A check node's message to each bit, given the messages from all of them.
fn answers(said: &[i8]) -> Vec<i8> {
    let answer = |bit: usize| {
        let others = || said[..bit].iter().chain(&said[bit + 1..]);
        let least = others().map(|other| other.saturating_abs()).min().unwrap();
        let size = (least - least.saturating_add(2) / 4).min(42);
        if others().filter(|&&other| other < 0).count() % 2 == 1 { -size } else { size }
    };
    (0..said.len()).map(answer).collect()
}

fn update(rule: Rule, check: &[usize], beliefs: &mut [i8], messages: &mut [i8]) {
    let said: Vec<i8> = check
        .iter()
        .zip(&*messages)
        .map(|(&bit, &message)| match beliefs[bit] {
            full @ (i8::MIN | i8::MAX) if rule == Rule::Compact => full,
            belief => belief.saturating_sub(message),
        })
        .collect();
    for (edge, answer) in answers(&said).into_iter().enumerate() {
        let sum = said[edge].saturating_add(answer);
        (beliefs[check[edge]], messages[edge]) = match rule {
            Rule::Exact => (sum.clamp(-85, 85), sum.clamp(-85, 85) - said[edge]),
            Rule::Compact => (sum, answer),
        };
    }
}

#[test]
fn codewords_satisfy_every_check() {
    for graph in SHAPES.map(graph) {
        let mut columns = codeword(&graph);
        let failures = |columns: &[u64]| {
            let bits = bits(&graph, columns);
            checks(&graph)
                .iter()
                .filter(|check| check.iter().fold(false, |sum, &bit| sum ^ bits[bit]))
                .count()
        };
        assert_eq!((failures(&columns), graph.count_failures(&columns)), (0, 0));
        columns[1] ^= 0x8421_8421_8421_8421;
        assert!(failures(&columns) > 0 && failures(&columns) == graph.count_failures(&columns));
    }
}

/// Compares a kernel with `history`, the posteriors after each iteration. Every third time it stores and reloads them.
fn assert_decodes<'a, K: Kernel<'a>>(
    (level, rule): (SimdLevel, Rule),
    graph: &'a Graph,
    work: &'a mut Workspace,
    history: &[Vec<i8>],
) {
    let (mut decoder, mut columns) = (
        MinSum::<K>::new(level, graph, work.parts(K::sizes(graph)), rule),
        vec![0; graph.columns()],
    );
    let tables = [0..graph.data_columns, graph.data_columns..graph.columns()];
    let bands = Vec::from_iter(tables.iter().flat_map(|table| {
        let lanes = (0..graph.size).step_by(K::BAND_LANES).map(|first| (first, K::BAND_LANES));
        lanes.map(|lanes| Band { table: 0, first_column: table.start, columns: table.len(), lanes })
    }));
    for (iteration, expected) in history.iter().enumerate() {
        if iteration > 0 {
            decoder.iterate();
            decoder.decide(&mut columns);
            assert!(
                bits(graph, &columns).into_iter().eq(expected.iter().map(|&belief| belief < 0)),
                "{level}"
            );
        }
        for &band in bands.iter().filter(|_| iteration % 3 == 0) {
            let belief = |place: usize| {
                expected
                    [(band.first_column + place % band.columns) * graph.size + place / band.columns]
            };
            let (own, mut bytes) =
                (Vec::from_iter(band.places().map(belief)), vec![0; band.places().len() + 16]);
            if iteration > 0 {
                decoder.beliefs().store(band, &mut bytes);
                assert!(bytes.starts_with(&own), "{level}");
            }
            bytes[..own.len()].copy_from_slice(&own);
            decoder.beliefs().load(band, &bytes);
        }
    }
}

#[test]
fn every_kernel_decodes_as_the_reference_does() {
    // The error rates range from posteriors that soon saturate to ones that never converge.
    for (graph, wrong_one_in) in SHAPES.map(graph).iter().zip([80, 100, 20, 3]) {
        let (checks, sent) = (checks(graph), bits(graph, &codeword(graph)));
        let believe = |(index, &bit): (u64, &bool)| {
            let is_wrong = splitmix(2, index).is_multiple_of(wrong_one_in);
            let size = (splitmix(3, index) % if is_wrong { 8 } else { 49 }) as i8;
            if bit != is_wrong { -size } else { size }
        };
        let channel: Vec<i8> = (0..).zip(&sent).map(believe).collect();

        let mut votes = [(); 2].map(|()| vec![0_u8; channel.len()]);
        for check in &checks {
            for (&bit, answer) in
                check.iter().zip(answers(&Vec::from_iter(check.iter().map(|&bit| channel[bit]))))
            {
                let sum = &mut votes[usize::from(answer < 0)][bit];
                *sum = sum.saturating_add(answer.unsigned_abs());
            }
        }
        let mut polled = votes.clone().map(|votes| vec![1; votes.len()]);
        suspects::poll(graph, &channel, polled.each_mut().map(Vec::as_mut_slice));
        assert!(polled == votes);

        for rule in [Rule::Exact, Rule::Compact] {
            let mut messages: Vec<Vec<i8>> =
                checks.iter().map(|check| vec![0; check.len()]).collect();
            let (mut beliefs, mut history) = (channel.clone(), vec![channel.clone()]);
            for _ in 0..9 {
                checks
                    .iter()
                    .zip(&mut messages)
                    .for_each(|(check, messages)| update(rule, check, &mut beliefs, messages));
                history.push(beliefs.clone());
            }
            assert!(
                history[1].iter().zip(&channel).any(|(&now, &before)| (now < 0) != (before < 0))
            );
            if rule == Rule::Compact {
                assert_decodes::<PlaneKernel>(
                    (SimdLevel::default(), rule),
                    graph,
                    &mut Workspace::default(),
                    &history,
                );
            }
            for level in SimdLevel::available() {
                assert_decodes::<ByteKernel>(
                    (level, rule),
                    graph,
                    &mut Workspace::default(),
                    &history,
                );
            }
        }
    }
}

#[test]
fn the_default_code_has_no_cycle_of_length_four() {
    let checks = checks(&graph(SHAPES[0]));
    let mut pairs = Vec::new();
    // By symmetry, the pairs with one bit in lane 0 stand for all.
    for check in &checks {
        for &first in check.iter().filter(|&&bit| bit % 64 == 0) {
            pairs.extend(check.iter().filter(|&&bit| bit != first).map(|&second| (first, second)));
        }
    }
    pairs.sort_unstable();
    assert_eq!(pairs.windows(2).filter(|pair| pair[0] == pair[1]).count(), 0);
}
