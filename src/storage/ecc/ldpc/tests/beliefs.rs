//! What the decoder is told of each bit, against the definitions.

use crate::codec::splitmix;
use crate::detect::{HALF_LEVEL, ON_LEVEL};
use crate::storage::ecc::layout::{Layout, PILOTS};
use crate::storage::ecc::ldpc::Ldpc;
use crate::storage::ecc::ldpc::min_sum::{PER_NAT, SUREST};
use alloc::vec::Vec;

const N: usize = 16;
const WORDS: [usize; 2] = [30, 20];
const CELLS: usize = N * (WORDS[0] + WORDS[1]);

/// A code that has taken in random cells, and those cells.
fn loaded(q: usize) -> (Ldpc, Vec<u8>) {
    let mut ldpc = Ldpc::new(Layout::new(q, N, WORDS)).unwrap();
    let cells = Vec::from_iter((0..CELLS as u64).map(|cell| (splitmix(1, cell) % q as u64) as u8));
    ldpc.load(&cells);
    (ldpc, cells)
}

/// The cells that the code sees, each with its part of the page.
fn coded_cells() -> impl Iterator<Item = (usize, usize)> {
    let cells = (0..CELLS).map(|cell| (cell, usize::from(cell / N >= WORDS[0])));
    cells.filter(|&(cell, part)| part == 0 || cell % N >= PILOTS)
}

/// Most significant bit first.
fn beliefs(ldpc: &Ldpc, cell: usize) -> Vec<i8> {
    let bits = ldpc.mapping.bits_of(&(cell..cell + 1));
    bits.map(|bit| ldpc.work.channel.beliefs[bit.start]).collect()
}

#[test]
fn residuals_are_believed_as_gaussian_noise_would_have_it() {
    let half = f64::from(HALF_LEVEL);
    for q in [2, 3, 6, 7, 8, 13] {
        let (mut ldpc, cells) = loaded(q);
        let layout = ldpc.mapping.layout;
        let offsets = (0..CELLS as u64).map(|cell| (splitmix(2, cell) % 97) as i8 - HALF_LEVEL);
        let residuals = Vec::from_iter(offsets.map(|offset| ON_LEVEL.wrapping_add_signed(offset)));
        ldpc.believe_residuals(&cells, &residuals, 0.2);

        let levels = [Vec::from_iter(0..q as u8), layout.parity_levels()];
        for (cell, part) in coded_cells() {
            let sample = f64::from(cells[cell])
                + (f64::from(residuals[cell]) - f64::from(ON_LEVEL)) / (2.0 * half);
            let distance = |symbol: usize| (sample - f64::from(levels[part][symbol])).powi(2);
            let own = usize::from([cells[cell], layout.parity_symbol(cells[cell])][part]);
            let expected = (0..layout.parts[part].bits).rev().map(|place| {
                let bit = |symbol: usize| (symbol ^ symbol >> 1) >> place & 1;
                let rivals = (0..levels[part].len()).filter(|&rival| bit(rival) != bit(own));
                let lead = rivals.map(distance).fold(f64::INFINITY, f64::min) - distance(own);
                let size = (lead * half).round().clamp(1.0, half) as i8;
                if bit(own) == 1 { -size } else { size }
            });
            assert_eq!(beliefs(&ldpc, cell), Vec::from_iter(expected), "q = {q}, cell {cell}");
        }
    }
}

#[test]
fn each_ratio_reaches_its_own_bit() {
    // At q = 6, a parity cell has a bit less than a data cell.
    for q in [6, 8] {
        let (mut ldpc, _) = loaded(q);
        let bits = ldpc.mapping.layout.parts.map(|part| part.bits);
        let units = |cell: usize, part: usize| {
            (0..bits[part] as u64).map(move |bit| (splitmix(bit, cell as u64) % 121) as i8 - 60)
        };
        for first in (0..CELLS).step_by(N / 2) {
            let part = usize::from(first / N >= WORDS[0]);
            let run = (first..first + N / 2).flat_map(|cell| units(cell, part));
            ldpc.believe_ratios(first, &Vec::from_iter(run.map(|unit| f32::from(unit) / PER_NAT)));
        }
        for (cell, part) in coded_cells() {
            let expected = units(cell, part).map(|unit| unit.clamp(-SUREST, SUREST));
            assert_eq!(beliefs(&ldpc, cell), Vec::from_iter(expected), "q = {q}, cell {cell}");
        }
    }
}

#[test]
fn beliefs_are_halved_only_for_a_decoder_that_nearly_finished() {
    for (failures, expected) in [(1, [5, -1, 0]), (100, [10, -1, 0])] {
        let (mut ldpc, _) = loaded(8);
        ldpc.believe_ratios(0, &[10.0 / PER_NAT, -1.0 / PER_NAT, 0.0]);
        ldpc.work.failures = failures;
        ldpc.reconsider();
        assert_eq!(beliefs(&ldpc, 0), expected);
    }
}
