//! The vector decoder against one that takes a single check at a time.

use super::{SHAPES, bits, codeword};
use crate::SimdLevel;
use crate::codec::splitmix;
use crate::storage::ecc::ldpc::{graph::Graph, min_sum::MinSum};
use alloc::{vec, vec::Vec};

/// The bits of each check.
fn checks(graph: &Graph) -> Vec<Vec<usize>> {
    let size = graph.size;
    let rows = graph.rows().flat_map(|row| (0..size).map(move |lane| (row, lane)));
    rows.map(|(row, lane)| {
        row.iter()
            .map(|edge| edge.column as usize * size + (lane + usize::from(edge.shift)) % size)
            .collect()
    })
    .collect()
}

/// What a check tells each bit, given what they all say.
fn answers(said: &[i8]) -> Vec<i8> {
    let answer = |bit: usize| {
        let others = || said[..bit].iter().chain(&said[bit + 1..]);
        let least = others().map(|other| other.abs()).min().unwrap();
        let size = (least - least.saturating_add(2) / 4).min(42);
        if others().filter(|&&other| other < 0).count() % 2 == 1 { -size } else { size }
    };
    (0..said.len()).map(answer).collect()
}

fn update(check: &[usize], beliefs: &mut [i8], messages: &mut [i8]) {
    let said: Vec<i8> =
        check.iter().zip(&*messages).map(|(&bit, &message)| beliefs[bit] - message).collect();
    for (edge, answer) in answers(&said).into_iter().enumerate() {
        beliefs[check[edge]] = said[edge].saturating_add(answer).clamp(-85, 85);
        messages[edge] = beliefs[check[edge]] - said[edge];
    }
}

#[test]
fn codewords_satisfy_every_check() {
    for (planes, length, room) in SHAPES {
        let graph = Graph::new(planes, length, room);
        let mut columns = codeword(&graph);
        let failures = |columns: &[u64]| {
            let bits = bits(&graph, columns);
            checks(&graph)
                .iter()
                .filter(|check| check.iter().fold(false, |sum, &bit| sum ^ bits[bit]))
                .count()
        };
        assert_eq!((failures(&columns), graph.count_failures(&columns)), (0, 0));
        columns[1] ^= graph.repeated(0x8421);
        assert!(failures(&columns) > 0 && failures(&columns) == graph.count_failures(&columns));
    }
}

#[test]
fn every_vector_level_decodes_as_the_reference_does() {
    // From beliefs that soon fill their bytes to ones that never settle.
    for ((planes, length, room), wrong_one_in) in SHAPES.into_iter().zip([80, 100, 20, 3]) {
        let graph = Graph::new(planes, length, room);
        let (checks, sent) = (checks(&graph), bits(&graph, &codeword(&graph)));
        let believe = |(index, &bit): (u64, &bool)| {
            let is_wrong = splitmix(2, index).is_multiple_of(wrong_one_in);
            let size = (splitmix(3, index) % if is_wrong { 8 } else { 49 }) as i8;
            if bit != is_wrong { -size } else { size }
        };
        let channel: Vec<i8> = (0..).zip(&sent).map(believe).collect();

        let (mut beliefs, mut votes) = (channel.clone(), vec![[0_u8; 2]; channel.len()]);
        for check in &checks {
            for (&bit, answer) in
                check.iter().zip(answers(&Vec::from_iter(check.iter().map(|&bit| channel[bit]))))
            {
                let sum = &mut votes[bit][usize::from(answer < 0)];
                *sum = sum.saturating_add(answer.unsigned_abs());
            }
        }
        let mut messages: Vec<Vec<i8>> = checks.iter().map(|check| vec![0; check.len()]).collect();
        let history = [(); 8].map(|()| {
            checks
                .iter()
                .zip(&mut messages)
                .for_each(|(check, messages)| update(check, &mut beliefs, messages));
            Vec::from_iter(beliefs.iter().map(|&belief| belief < 0))
        });
        assert!(history[0] != Vec::from_iter(channel.iter().map(|&belief| belief < 0)));

        for level in SimdLevel::available() {
            let (mut decoder, mut columns) = (MinSum::default(), vec![0; graph.columns()]);
            let mut polled = vec![[1; 2]; channel.len()];
            decoder.poll(level, &graph, &channel, &mut polled);
            assert!(polled == votes, "{level} {room}");
            decoder.start(&graph, &channel);
            for expected in &history {
                decoder.iterate(level, &graph, &mut columns);
                assert!(bits(&graph, &columns) == *expected, "{level} {room}");
            }
        }
    }
}

#[test]
fn the_default_code_has_no_cycle_of_length_four() {
    let checks = checks(&Graph::new(3, 11_072, 3720));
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
