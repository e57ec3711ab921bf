//! The census in vector lanes against the one that takes a bit at a time.

use super::graph;
use crate::SimdLevel;
use crate::storage::ecc::ldpc::census::{Bits, Census};
use crate::storage::ecc::ldpc::{mapping::BitRun, margin};
use crate::test_support::Random;
use alloc::vec::Vec;

#[test]
fn every_vector_level_counts_as_the_definition_does() {
    let mut random = Random::new(1);
    for (q, cells) in [(8, 11_072), (6, 17), (2, 64), (256, 4081)] {
        let beliefs = Vec::from_iter((0..cells + 64).map(|_| random.below(97) as i8 - 48));
        let [detected, written] = [(); 2].map(|()| random.symbols(q, cells + 64));
        let (mask, top) = ((q / 2).next_power_of_two() as u8, (q - 1) as u8);
        let bits = Bits { beliefs: &beliefs, written: &written, detected: &detected, mask, top };
        let runs = || {
            let places = [0..5, 5..cells - 2].into_iter();
            places.map(|places| BitRun { bit: 0, cells: places.start + 2..places.end + 2, places })
        };
        let mut expected = Census::default();
        runs().for_each(|run| expected.add_each(bits, run));
        assert_ne!(expected, Census::default());
        for level in SimdLevel::available() {
            let mut census = Census::default();
            census.add(level, bits, runs());
            assert_eq!(census, expected, "{level}");
        }
    }
}

#[test]
fn the_least_code_corrects_errors_in_a_few_hundred_bits_and_no_more() {
    // Three rows of 16 checks make 4,096 triples. With the parity, these are 400 and 416 bits.
    let corrects = |length| margin::corrects_errors(&graph((1, length, 48)));
    assert_eq!([352, 368].map(corrects), [true, false]);
}
