//! Interleaved Reed–Solomon codes, with errors-and-erasures decoding: Berlekamp–Massey, Chien search and Forney's
//! formula.
//!
//! Byte i of the data, and byte i of the parity, belong to codeword i mod depth. Each codeword is
//! its data and then its parity, highest degree first, and vanishes at α⁰, α¹, …

use super::field::{self, ORDER};
use crate::codebook::limbs::with_constant_width;
use crate::doubles::share;
use crate::memory::{Fallible, Shared, collected, shared};
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;

/// The parity bytes that correcting one error costs. An erasure costs one.
const PER_ERROR: usize = 2;

/// The bytes of a register that are added at once. More are faster with SIMD, and pad the tables and registers further.
const LIMB: usize = if cfg!(feature = "std") { 32 } else { 8 };
type Limb = [u8; LIMB];
/// The digits that a byte is split into, each with a table of the generator's multiples. Two digits take an eighth of
/// the memory, and twice the lookups.
const DIGITS: usize = if cfg!(feature = "std") { 1 } else { 2 };
const DIGIT_BITS: usize = 8 / DIGITS;
const MULTIPLES: usize = DIGITS << DIGIT_BITS;

#[derive(Clone, Debug)]
pub(super) struct InterleavedCode {
    data_len: usize,
    depth: usize,
    /// Parity bytes in each codeword.
    parity: usize,
    /// Each digit's multiple of the generator, less its leading term, in whole limbs.
    multiples: Shared<Vec<Limb>>,
}

impl InterleavedCode {
    /// The shallowest interleaving of `data_len` bytes with at most `room` bytes of parity.
    pub(super) fn new(data_len: usize, room: usize) -> Fallible<Self> {
        let mut depth = 1;
        while data_len.div_ceil(depth) + room / depth > ORDER {
            depth += 1;
        }
        let parity = room / depth;
        // Read highest degree first, these are the coefficients of ∏ (x + αⁱ).
        let mut generator = [0; ORDER + 1];
        generator[0] = 1;
        (0..parity).for_each(|i| field::multiply_by_factor(&mut generator, i, field::power(i)));
        let width = parity.div_ceil(LIMB);
        let multiple = |limb: usize| {
            let (index, first) = (limb / width, 1 + limb % width * LIMB);
            let byte = ((index % (1 << DIGIT_BITS)) << ((index >> DIGIT_BITS) * DIGIT_BITS)) as u8;
            core::array::from_fn(|index| {
                field::multiply(*generator.get(first + index).unwrap_or(&0), byte)
            })
        };
        Ok(Self {
            data_len,
            depth,
            parity,
            multiples: shared(collected((0..MULTIPLES * width).map(multiple))?)?,
        })
    }

    pub(super) fn parity_len(&self) -> usize {
        self.depth * self.parity
    }

    pub(super) fn corrects_errors(&self) -> bool {
        self.parity >= PER_ERROR
    }

    /// The mean number of byte errors at which about one page in 100 is lost. The square root of a Poisson count has a
    /// standard deviation of ½, and each codeword must stay three of those below its limit.
    pub(super) fn errors_stood(&self) -> f32 {
        let root = (libm::sqrtf((self.parity / PER_ERROR + 1) as f32) - 1.5).max(0.03);
        root * root * self.depth as f32
    }

    fn register_len(&self) -> usize {
        (self.parity.div_ceil(LIMB) + 1) * LIMB
    }

    /// One division register for each codeword, highest degree first, each followed by a limb of zeros.
    pub(super) fn registers_len(&self) -> usize {
        self.depth * self.register_len()
    }

    /// Divides each codeword's data by the generator, as an LFSR does, and leaves the remainder in its register.
    fn divide(&self, data: &[u8], registers: &mut [u8]) {
        let width = self.parity.div_ceil(LIMB);
        registers.fill(0);
        with_best_vectors!(with_constant_width!(width => {
            let multiples = &self.multiples[..MULTIPLES * width];
            for row in data[..self.data_len].chunks(self.depth) {
                for (register, &byte) in registers.chunks_exact_mut((width + 1) * LIMB).zip(row) {
                    let factor = usize::from(register[0] ^ byte);
                    let (low, high) = (factor % (1 << DIGIT_BITS), (DIGITS - 1) * 16 + (factor >> DIGIT_BITS));
                    shift_and_add(register, &multiples[low * width..][..width], &multiples[high * width..][..width]);
                }
            }
        }; 1 2 3));
    }

    pub(super) fn encode(&self, data: &[u8], parity: &mut [u8], registers: &mut [u8]) {
        if self.parity > 0 {
            self.divide(data, registers);
            for (index, row) in parity[..self.parity_len()].chunks_mut(self.depth).enumerate() {
                let registers = registers.chunks_exact(self.register_len());
                row.iter_mut().zip(registers).for_each(|(byte, register)| *byte = register[index]);
            }
        }
    }

    /// Decodes the data (part 0) and the parity (part 1). `erased` has a 1 for each erased byte, or is empty. Calls
    /// `repair` with the part, index and error value of each wrong byte. Returns the share of parity that the worst
    /// codeword had to spare (0 unless that corrects one more error), or `None` if a codeword is beyond correction.
    pub(super) fn correct(
        &self,
        parts: [&[u8]; 2],
        erased: [&[u8]; 2],
        registers: &mut [u8],
        mut repair: impl FnMut(usize, usize, u8),
    ) -> Option<f64> {
        if self.parity == 0 {
            return Some(0.0);
        }
        self.divide(parts[0], registers);
        let (register_len, any_erased, mut worst) = (self.register_len(), !erased[0].is_empty(), 0);
        for (codeword, register) in registers.chunks_exact_mut(register_len).enumerate() {
            let remainder = &mut register[..self.parity];
            remainder
                .iter_mut()
                .zip(parts[1][codeword..].iter().step_by(self.depth))
                .for_each(|(byte, stored)| *byte ^= stored);
            if !any_erased && remainder.iter().fold(0, |any, byte| any | byte) == 0 {
                continue;
            }
            let length = self.parity + (self.data_len + self.depth - 1 - codeword) / self.depth;
            // The part and the index of the byte with a given degree.
            let place = |degree: usize| match degree.checked_sub(self.parity) {
                Some(_) => (0, (length - 1 - degree) * self.depth + codeword),
                None => (1, (self.parity - 1 - degree) * self.depth + codeword),
            };
            let mut syndromes = [0; ORDER];
            let syndromes = &mut syndromes[..self.parity];
            field::evaluate_at_powers(remainder.iter().rev().copied(), syndromes);
            let erasures = (0..if any_erased { length } else { 0 })
                .filter(|&degree| erased[place(degree).0][place(degree).1] == 1);
            let spent = solve(syndromes, erasures, length, |degree, error| {
                repair(place(degree).0, place(degree).1, error)
            })?;
            worst = worst.max(spent);
        }
        let spare = self.parity - worst;
        Some(if spare < PER_ERROR { 0.0 } else { share(spare as u8, self.parity as u8) })
    }
}

/// One step of the LFSR. Loading from the second byte on does the shift.
#[inline(always)]
fn shift_and_add(register: &mut [u8], low: &[Limb], high: &[Limb]) {
    for (index, (low, high)) in low.iter().zip(high).enumerate() {
        let mut sum: [u64; LIMB / 8] =
            bytemuck::pod_read_unaligned(&register[LIMB * index + 1..][..LIMB]);
        for (sum, (low, high)) in
            sum.iter_mut().zip(low.as_chunks().0.iter().zip(high.as_chunks().0))
        {
            *sum ^=
                u64::from_ne_bytes(*low) ^ if DIGITS > 1 { u64::from_ne_bytes(*high) } else { 0 };
        }
        register[LIMB * index..][..LIMB].copy_from_slice(bytemuck::bytes_of(&sum));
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

    let mut roots = [0; ORDER];
    let roots = find_roots(locator, length, &mut roots);
    if roots.len() != wrong {
        return None;
    }

    // Forney's formula. In characteristic 2, x·Λ′(x) is the odd part of Λ.
    let mut evaluator = [0; ORDER];
    for (degree, coefficient) in evaluator[..wrong].iter_mut().enumerate() {
        *coefficient = convolve(locator, syndromes, degree);
    }
    for degree in roots.iter().map(|&degree| usize::from(degree)) {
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

/// Chien search: the error positions, as degrees below `length`, that the locator's roots give.
fn find_roots<'a>(locator: &[u8], length: usize, values: &'a mut [u8; ORDER]) -> &'a [u8] {
    // Most damaged codewords have a single error.
    if let [_, root @ 1..=u8::MAX] = *locator {
        values[0] = field::log(root) as u8;
        return &values[..usize::from(field::log(root) < length)];
    }
    values.fill(1);
    for (degree, &coefficient) in locator.iter().enumerate().skip(1) {
        field::add_term(&mut values[..length], coefficient, ORDER - degree);
    }
    let mut count = 0;
    for degree in 0..length {
        if values[degree] == 0 {
            (values[count], count) = (degree as u8, count + 1);
        }
    }
    &values[..count]
}

/// One coefficient of the product of two polynomials.
fn convolve(locator: &[u8], syndromes: &[u8], degree: usize) -> u8 {
    locator
        .iter()
        .zip(syndromes[..=degree].iter().rev())
        .fold(0, |sum, (&a, &b)| sum ^ field::multiply(a, b))
}

/// Extends the erasure locator to the shortest LFSR that generates the syndromes, and returns its length.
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

    fn encoded(code: &InterleavedCode, random: &mut Random) -> Vec<u8> {
        let (data, mut parity) = (random.bytes(code.data_len), vec![0; code.parity_len()]);
        code.encode(&data, &mut parity, &mut vec![0; code.registers_len()]);
        [data, parity].concat()
    }

    fn correct(code: &InterleavedCode, block: &mut [u8], erased: &[bool]) -> Option<f64> {
        let (received, data_len) = (block.to_vec(), code.data_len);
        code.correct(
            received.split_at(data_len).into(),
            bytemuck::cast_slice(erased).split_at(data_len).into(),
            &mut vec![0; code.registers_len()],
            |part, index, error| block[part * data_len + index] ^= error,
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
            let block = encoded(&InterleavedCode::new(data_len, parity).unwrap(), &mut random);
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
            let code = InterleavedCode::new(data_len, parity).unwrap();
            for erasures in 0..=parity {
                for errors in [0, (parity - erasures) / 4, (parity - erasures) / 2].repeat(5) {
                    let sent = encoded(&code, &mut random);
                    let mut block = sent.clone();
                    let erased = damage(&mut block, errors, erasures, &mut random);
                    let spare = parity - 2 * errors - erasures;
                    let spare = if spare < 2 { 0.0 } else { spare as f64 / parity as f64 };
                    assert_eq!((correct(&code, &mut block, &erased), block), (Some(spare), sent));
                }
            }
        }
    }

    #[test]
    fn whatever_is_accepted_is_a_codeword_within_the_radius() {
        let (mut random, mut accepted) = (Random::new(3), 0);
        for (data_len, parity) in [(10, 1), (10, 2), (100, 3), (200, 4), (250, 5), (40, 6)] {
            let code = InterleavedCode::new(data_len, parity).unwrap();
            for _ in 0..4000 {
                let mut block = encoded(&code, &mut random);
                let erasures = random.below(parity + 2);
                let errors = (parity + 2 - erasures) / 2 + random.below(3);
                let erased = damage(&mut block, errors, erasures, &mut random);
                let received = block.clone();
                if correct(&code, &mut block, &erased).is_some() {
                    let changed =
                        (0..block.len()).filter(|&i| !erased[i] && block[i] != received[i]).count();
                    let mut check = vec![0; parity];
                    code.encode(&block, &mut check, &mut vec![0; code.registers_len()]);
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
        let (code, mut random) = (InterleavedCode::new(4152, 465).unwrap(), Random::new(4));
        assert_eq!((code.depth, code.parity), (19, 24));
        let sent = encoded(&code, &mut random);
        let none = vec![false; sent.len()];
        for start in [0, 1000, 4152 - 228, 4152 + 5] {
            let mut block = sent.clone();
            block[start..start + 19 * 12].iter_mut().for_each(|byte| *byte = !*byte);
            assert_eq!(correct(&code, &mut block, &none), Some(0.0));
            assert_eq!(block, sent);
        }
    }
}
