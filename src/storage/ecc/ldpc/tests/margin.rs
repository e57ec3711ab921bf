//! The census against its definition.

use crate::SimdLevel;
use crate::storage::ecc::layout::Layout;
use crate::storage::ecc::ldpc::margin::{self, Census, LIMITS, OUTER};
use crate::storage::ecc::ldpc::{Ldpc, graph::Graph, mapping::PADDING};
use crate::test_support::Random;
use alloc::vec::Vec;

#[test]
fn every_vector_level_counts_as_the_definition_does() {
    for (q, n, words) in [(8, 64, [173, 20]), (6, 17, [301, 9]), (2, 9, [30, 11])] {
        let (layout, mut random) = (Layout::new(q, n, words), Random::new(1));
        let (mapping, tops) = (Ldpc::new(layout).unwrap().mapping, [q - 1, layout.parity_top()]);
        let beliefs =
            Vec::from_iter((0..mapping.buffer_len()).map(|_| random.below(97) as i8 - 48));
        let [detected, written] = [(); 2].map(|()| {
            [0, 1]
                .map(|part| random.symbols(tops[part] + 1, mapping.planes[part].symbols + PADDING))
        });

        let mut expected = Census::default();
        for part in 0..2 {
            for (start, bit) in mapping.planes[part].each() {
                for cell in 0..layout.parts[part].symbols() {
                    let (belief, truth) = (beliefs[start + cell], written[part][cell]);
                    let is_outer = [0, tops[part]].contains(&detected[part][cell].into());
                    let look = belief.abs() + if is_outer { OUTER } else { 0 };
                    let class = LIMITS.partition_point(|&limit| limit < look);
                    expected.all[class] += 1;
                    expected.wrong[class] +=
                        u32::from((belief < 0) != ((truth ^ truth >> 1) & bit > 0));
                }
            }
        }
        let symbols = [&detected, &written].map(|parts| parts.each_ref().map(Vec::as_slice));
        for level in SimdLevel::available() {
            assert_eq!(margin::census(level, &mapping, &beliefs, symbols), expected, "{level}");
        }
    }
}

#[test]
fn the_least_code_corrects_errors_in_a_few_hundred_bits_and_no_more() {
    // Three rows of 16 checks make 4,096 triples. With the parity, these are 400 and 416 bits.
    let corrects = |length| margin::corrects_errors(&Graph::new(1, length, 48));
    assert_eq!([352, 368].map(corrects), [true, false]);
}
