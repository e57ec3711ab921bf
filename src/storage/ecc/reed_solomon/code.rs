//! Interleaved Reed–Solomon codes that correct errors and erasures.
//!
//! Byte i of the data, and byte i of the parity, belong to codeword i mod depth. Each codeword is
//! its data and then its parity, highest degree first, and vanishes at α⁰, α¹, …

use super::field::{self, ORDER};
use crate::codebook::limbs::with_constant_width;
use crate::scratch::Scratch;
use alloc::{sync::Arc, vec::Vec};

/// The parity bytes that a wrong byte takes. An erased one takes one.
const PER_ERROR: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Code {
    data_len: usize,
    depth: usize,
    /// Parity bytes in each codeword.
    parity: usize,
    /// Each byte's multiple of the generator, less its leading term, packed as the registers are.
    multiples: Arc<[u64]>,
    /// One division register for each codeword, highest degree in the lowest byte.
    registers: Scratch<Vec<u64>>,
}

impl Code {
    /// The shallowest interleaving of `data_len` bytes with at most `room` bytes of parity.
    pub(super) fn new(data_len: usize, room: usize) -> Self {
        let mut depth = 1;
        while data_len.div_ceil(depth) + room / depth > ORDER {
            depth += 1;
        }
        let parity = room / depth;
        // Read highest degree first, these are the coefficients of ∏ (x + αⁱ).
        let mut generator = [0; ORDER + 1];
        generator[0] = 1;
        (0..parity).for_each(|i| field::multiply_by_factor(&mut generator, i, field::power(i)));
        let mut multiples = Vec::new();
        for byte in 0..=u8::MAX {
            for coefficients in generator[1..=parity].chunks(8) {
                multiples.push(
                    coefficients
                        .iter()
                        .rfold(0, |limb, &c| limb << 8 | u64::from(field::multiply(c, byte))),
                );
            }
        }
        Self { data_len, depth, parity, multiples: multiples.into(), registers: Scratch::default() }
    }

    pub(super) fn parity_len(&self) -> usize {
        self.depth * self.parity
    }

    pub(super) fn corrects_errors(&self) -> bool {
        self.parity >= PER_ERROR
    }

    /// Leaves in each register the parity of its codeword's data.
    fn divide(&mut self, data: &[u8]) {
        let width = self.parity.div_ceil(8);
        self.registers.clear();
        self.registers.resize(self.depth * width, 0);
        let (registers, multiples) = (&mut self.registers[..], &self.multiples[..]);
        with_constant_width!(width => for row in data.chunks(self.depth) {
            for (register, &byte) in registers.chunks_exact_mut(width).zip(row) {
                let multiple = &multiples[usize::from(register[0] as u8 ^ byte) * width..][..width];
                for i in 0..width {
                    register[i] = (register[i] >> 8 | register.get(i + 1).map_or(0, |next| next << 56)) ^ multiple[i];
                }
            }
        });
    }

    fn computed_parity(&self, codeword: usize, index: usize) -> u8 {
        self.registers[codeword * self.parity.div_ceil(8) + index / 8].to_le_bytes()[index % 8]
    }

    pub(super) fn encode(&mut self, data: &[u8], parity: &mut [u8]) {
        if self.parity > 0 {
            self.divide(&data[..self.data_len]);
            for (index, row) in parity[..self.parity_len()].chunks_mut(self.depth).enumerate() {
                for (codeword, byte) in row.iter_mut().enumerate() {
                    *byte = self.computed_parity(codeword, index);
                }
            }
        }
    }

    /// Corrects both parts in place, given which bytes are erased (empty if none). Returns the share of
    /// parity that the worst codeword had to spare (0 unless that is enough for one more error), or `None` if one is beyond correction.
    pub(super) fn correct(&mut self, parts: [&mut [u8]; 2], erased: [&[bool]; 2]) -> Option<f64> {
        if self.parity == 0 {
            return Some(0.0);
        }
        self.divide(&parts[0][..self.data_len]);
        let mut worst = 0;
        for codeword in 0..self.depth {
            let length = self.parity + (self.data_len + self.depth - 1 - codeword) / self.depth;
            // The part and the index of the byte with a given degree.
            let place = |degree: usize| match degree.checked_sub(self.parity) {
                Some(_) => (0, (length - 1 - degree) * self.depth + codeword),
                None => (1, (self.parity - 1 - degree) * self.depth + codeword),
            };
            let mut syndromes = [0; ORDER];
            let syndromes = &mut syndromes[..self.parity];
            for degree in 0..self.parity {
                let remainder = parts[1][place(degree).1]
                    ^ self.computed_parity(codeword, self.parity - 1 - degree);
                field::add_term(syndromes, remainder, degree);
            }
            let any_erased = !erased[0].is_empty();
            let erasures = (0..if any_erased { length } else { 0 })
                .filter(|&degree| erased[place(degree).0][place(degree).1]);
            let spent = solve(syndromes, erasures, length, |degree, error| {
                parts[place(degree).0][place(degree).1] ^= error
            })?;
            worst = worst.max(spent);
        }
        let spare = self.parity - worst;
        Some(if spare < PER_ERROR { 0.0 } else { spare as f64 / self.parity as f64 })
    }
}

/// Reports each wrong byte's degree and error to `repair`. Returns 2·errors + erasures, or `None`,
/// having reported nothing, if no codeword of this length lies within the decoding radius.
fn solve(
    syndromes: &[u8],
    erasures: impl Iterator<Item = usize>,
    length: usize,
    mut repair: impl FnMut(usize, u8),
) -> Option<usize> {
    let mut locator = [0; ORDER + 2];
    locator[0] = 1;
    let mut erased = 0;
    for degree in erasures {
        field::multiply_by_factor(&mut locator, erased, field::power(degree));
        erased += 1;
    }
    let wrong = berlekamp_massey(syndromes, &mut locator, erased);
    let spent = 2 * wrong - erased;
    if spent > syndromes.len() {
        return None;
    }
    let locator = &locator[..=wrong];

    // Roots are sought only among the positions that the shortened codeword has.
    let mut values = [1; ORDER];
    let values = &mut values[..length];
    for (degree, &coefficient) in locator.iter().enumerate().skip(1) {
        field::add_term(values, coefficient, ORDER - degree);
    }
    let roots = || (0..length).filter(|&degree| values[degree] == 0);
    if roots().count() != wrong {
        return None;
    }

    // Forney's formula. In characteristic 2, x·Λ′(x) is the odd part of Λ.
    let mut evaluator = [0; ORDER];
    for (degree, coefficient) in evaluator[..wrong].iter_mut().enumerate() {
        *coefficient = convolve(locator, syndromes, degree);
    }
    for degree in roots() {
        let x = field::power(ORDER - degree);
        let odd_part = locator
            .iter()
            .enumerate()
            .map(|(i, &coefficient)| if i % 2 == 1 { coefficient } else { 0 });
        repair(
            degree,
            field::divide(
                field::evaluate(evaluator[..wrong].iter().copied(), x),
                field::evaluate(odd_part, x),
            ),
        );
    }
    Some(spent)
}

/// One coefficient of the product of two polynomials.
fn convolve(locator: &[u8], syndromes: &[u8], degree: usize) -> u8 {
    locator
        .iter()
        .zip(syndromes[..=degree].iter().rev())
        .fold(0, |sum, (&a, &b)| sum ^ field::multiply(a, b))
}

/// Extends the erasures' locator to the shortest that generates the syndromes. Returns its length.
fn berlekamp_massey(syndromes: &[u8], locator: &mut [u8; ORDER + 2], erased: usize) -> usize {
    let (mut earlier, mut earlier_length, mut earlier_discrepancy) = (*locator, erased, 1);
    let (mut length, mut shift) = (erased, 1);
    for step in erased..syndromes.len() {
        let discrepancy = convolve(&locator[..=length], syndromes, step);
        if discrepancy != 0 {
            let (before, factor) = (*locator, field::divide(discrepancy, earlier_discrepancy));
            for (coefficient, &other) in
                locator[shift..].iter_mut().zip(&earlier[..=earlier_length])
            {
                *coefficient ^= field::multiply(other, factor);
            }
            if 2 * length <= step + erased {
                (earlier, earlier_length, earlier_discrepancy) = (before, length, discrepancy);
                (length, shift) = (step + 1 + erased - length, 0);
            }
        }
        shift += 1;
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_support::Random;
    use alloc::vec;

    fn encoded(code: &mut Code, random: &mut Random) -> Vec<u8> {
        let (data, mut parity) = (random.bytes(code.data_len), vec![0; code.parity_len()]);
        code.encode(&data, &mut parity);
        [data, parity].concat()
    }

    fn correct(code: &mut Code, block: &mut [u8], erased: &[bool]) -> Option<f64> {
        code.correct(
            block.split_at_mut(code.data_len).into(),
            erased.split_at(code.data_len).into(),
        )
    }

    /// Changes `errors` bytes, and overwrites and marks `erasures` others.
    fn damage(block: &mut [u8], errors: usize, erasures: usize, random: &mut Random) -> Vec<bool> {
        let mut places: Vec<usize> = (0..block.len()).collect();
        let mut erased = vec![false; block.len()];
        for index in 0..errors + erasures {
            let place = places.swap_remove(random.below(places.len()));
            erased[place] = index >= errors;
            block[place] ^=
                if erased[place] { random.below(3) } else { 1 + random.below(255) } as u8;
        }
        erased
    }

    #[test]
    fn parity_equals_that_of_an_independent_library() {
        let mut random = Random::new(1);
        for (data_len, parity) in [(223, 32), (100, 2), (127, 128), (20, 9), (219, 24)] {
            let block = encoded(&mut Code::new(data_len, parity), &mut random);
            let mut theirs = vec![0; 255];
            fec::reed_solomon::Encoder::new(0x11d, 0, 1, parity)
                .encode(&block[..data_len], &mut theirs)
                .unwrap();
            assert_eq!(block, theirs[..block.len()]);
        }
    }

    #[test]
    fn everything_within_the_radius_is_corrected() {
        let mut random = Random::new(2);
        for (data_len, parity) in [(1, 1), (5, 2), (30, 7), (231, 24), (127, 128)] {
            let mut code = Code::new(data_len, parity);
            for erasures in 0..=parity {
                for errors in [0, (parity - erasures) / 4, (parity - erasures) / 2].repeat(5) {
                    let sent = encoded(&mut code, &mut random);
                    let mut block = sent.clone();
                    let erased = damage(&mut block, errors, erasures, &mut random);
                    let spare = parity - 2 * errors - erasures;
                    let spare = if spare < 2 { 0.0 } else { spare as f64 / parity as f64 };
                    assert_eq!(
                        (correct(&mut code, &mut block, &erased), block),
                        (Some(spare), sent)
                    );
                }
            }
        }
    }

    #[test]
    fn whatever_is_accepted_is_a_codeword_within_the_radius() {
        let (mut random, mut accepted) = (Random::new(3), 0);
        for (data_len, parity) in [(10, 1), (10, 2), (100, 3), (200, 4), (250, 5), (40, 6)] {
            let mut code = Code::new(data_len, parity);
            for _ in 0..4000 {
                let mut block = encoded(&mut code, &mut random);
                let erasures = random.below(parity + 2);
                let errors = (parity + 2 - erasures) / 2 + random.below(3);
                let erased = damage(&mut block, errors, erasures, &mut random);
                let received = block.clone();
                if correct(&mut code, &mut block, &erased).is_some() {
                    let changed =
                        (0..block.len()).filter(|&i| !erased[i] && block[i] != received[i]).count();
                    let mut check = vec![0; parity];
                    code.encode(&block, &mut check);
                    assert!(2 * changed + erasures <= parity && check == block[data_len..]);
                    accepted += 1;
                } else {
                    assert_eq!(block, received);
                }
            }
        }
        assert!(accepted > 1000, "the test must meet miscorrections");
    }

    #[test]
    fn interleaving_spreads_a_burst() {
        let (mut code, mut random) = (Code::new(4152, 465), Random::new(4));
        assert_eq!((code.depth, code.parity), (19, 24));
        let sent = encoded(&mut code, &mut random);
        let none = vec![false; sent.len()];
        for start in [0, 1000, 4152 - 228, 4152 + 5] {
            let mut block = sent.clone();
            block[start..start + 19 * 12].iter_mut().for_each(|byte| *byte = !*byte);
            assert_eq!(correct(&mut code, &mut block, &none), Some(0.0));
            assert_eq!(block, sent);
        }
    }
}
