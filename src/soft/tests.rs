//! What a code says of its symbols, against a count of its words.

use super::code::{CodeModel, CodeModels};
use crate::Codebook;
use alloc::{vec, vec::Vec};

#[test]
fn shares_and_certain_ends_are_those_of_all_the_codewords() {
    let (q, n) = (4_usize, 8);
    for (book, slack) in [
        (Codebook::optimal(q, n), 0.01),
        (Codebook::t_constrained(q, n, &[0, 3]), 0.01),
        (Codebook::t_constrained(q, n, &[1, 2]), 0.01),
        (Codebook::pilots(q, n), 1e-6),
    ] {
        let (book, mut counts, mut has_ends) = (book.unwrap(), vec![0.0; q], [true; 2]);
        for number in 0..q.pow(n as u32) {
            let word = Vec::from_iter((0..n).map(|cell| (number >> (2 * cell) & 3) as u8));
            if book.contains(&word) {
                word.iter().for_each(|&level| counts[usize::from(level)] += 1.0);
                has_ends = [has_ends[0] && word.contains(&0), has_ends[1] && word.contains(&3)];
            }
        }
        let (code, total) = (CodeModel::new(&book).unwrap(), counts.iter().sum::<f32>());
        for (share, count) in code.shares.iter().zip(&counts) {
            assert!((share - count / total).abs() < slack, "{book}: {:?}", code.shares);
        }
        assert_eq!(code.has_ends, has_ends, "{book}");
    }
}

#[test]
fn labels_are_a_gray_code_that_the_signs_of_llrs_invert() {
    for levels in [vec![0, 1], vec![0, 2, 3, 5], Vec::from_iter(0..6), Vec::from_iter(0..=255)] {
        let book = Codebook::pilots(usize::from(levels[levels.len() - 1]) + 1, 8).unwrap();
        let code = CodeModel::with_levels(&book, levels.clone()).unwrap();
        let label = |level: u8| code.labels[usize::from(level)];
        assert!(levels.windows(2).all(|pair| (label(pair[0]) ^ label(pair[1])).count_ones() == 1));
        for &level in &levels {
            let llr = |bit: usize| if label(level) >> bit & 1 == 0 { 1.0 } else { -1.0 };
            assert_eq!(code.level((0..code.bits).rev().map(llr)), level);
        }
    }
}

#[test]
fn a_page_mixes_the_shares_of_its_words() {
    let data = CodeModel::new(&Codebook::optimal(6, 16).unwrap()).unwrap();
    let parity = CodeModel::with_levels(&Codebook::pilots(6, 16).unwrap(), vec![0, 2, 3, 5]);
    let codes = CodeModels::page(data, parity.unwrap(), [7, 3]).unwrap();
    for (level, share) in codes.shares.iter().enumerate() {
        let mean = (0..10).map(|word| codes.of(word).shares[level]).sum::<f32>() / 10.0;
        assert!((share - mean).abs() < 1e-6, "level {level}");
    }
    let runs = codes.runs(10).map(|(code, words)| (code.has_pilots(), words));
    assert_eq!(Vec::from_iter(runs), [(false, 0..7), (true, 7..10)]);
}
