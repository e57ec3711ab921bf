//! What passes between the decoder and a reader.

use crate::storage::ecc::ldpc::Ldpc;
use crate::storage::ecc::{Budget, Layout, ParityScheme};
use crate::storage::seam::{Attempt, Evidence, Plane, Ratios, SPARE, Trust, Turn};
use crate::test_support::Random;
use alloc::{vec, vec::Vec};

const BUDGET: Budget = Budget { iterations: 40, retries: 0 };

/// A page of random symbols, and a reader that is sure of them. One cell in `misread` it gets wrong.
struct Scripted {
    layout: Layout,
    written: Vec<u8>,
    misread: usize,
    /// Once consulted, it doubts the cells that it misread.
    learns: bool,
    heard: Vec<Vec<i8>>,
}

impl Scripted {
    fn new(q: usize, misread: usize, learns: bool) -> (Self, Ldpc, Evidence) {
        let layout = Layout::new(q, 64, [100, 25]);
        let (mut ldpc, mut written) = (Ldpc::new(layout).unwrap(), Random::new(1).symbols(q, 8000));
        let (data, parity) = written.split_at_mut(6400);
        ldpc.write(data, parity);
        let reader = Self { layout, written, misread, learns, heard: Vec::new() };
        let mut symbols = Vec::from_iter((0..8000).map(|cell| reader.level(cell)));
        symbols.resize(8000 + SPARE, 0);
        (reader, ldpc, Evidence { symbols, words: vec![Trust::Sound; 125], ..Evidence::default() })
    }

    fn is_wrong(&self, cell: usize) -> bool {
        cell < 6400 && cell % self.misread == 1
    }

    fn level(&self, cell: usize) -> u8 {
        self.written[cell] ^ u8::from(self.is_wrong(cell))
    }

    fn sign(&self, level: u8, Plane { part, bit }: Plane) -> i8 {
        let symbol = [level, self.layout.parity_symbol(level)][part];
        1 - 2 * ((symbol ^ symbol >> 1) >> (self.layout.parts[part].bits - 1 - bit) & 1) as i8
    }

    fn is_read(&mut self, ldpc: &mut Ldpc, evidence: &Evidence) -> bool {
        let written = self.written[..6400].to_vec();
        let attempt =
            ldpc.correct(evidence, self, BUDGET, Turn::First, &mut |data| data == written);
        let attempt = match attempt {
            Attempt::Passed => {
                ldpc.correct(evidence, self, BUDGET, Turn::Last, &mut |data| data == written)
            }
            other => other,
        };
        matches!(attempt, Attempt::Succeeded(_))
    }
}

impl Ratios for Scripted {
    fn write_ratios(&mut self, _: &Evidence, plane: Plane, ratios: &mut [i8]) {
        for (ratio, cell) in ratios.iter_mut().zip(self.layout.cells(plane.part)) {
            let is_doubted = self.is_wrong(cell) && self.learns && !self.heard.is_empty();
            *ratio = self.sign(self.level(cell), plane) * if is_doubted { 1 } else { 20 };
        }
    }

    fn can_improve(&self) -> bool {
        true
    }

    fn improve(&mut self, _: usize, extrinsic: &[i8]) {
        self.heard.push(extrinsic[..6400].to_vec());
    }
}

#[test]
fn each_ratio_reaches_its_own_bit() {
    // At q = 6, a parity cell has a bit less than a data cell.
    for q in [6, 8] {
        let (mut reader, mut ldpc, evidence) = Scripted::new(q, 100, false);
        assert!(reader.is_read(&mut ldpc, &evidence));
        for cell in 0..8000 {
            let part = usize::from(cell >= 6400);
            for (bit, place) in ldpc.mapping.bits_of(&(cell..cell + 1)).enumerate() {
                let expected = 20 * reader.sign(reader.level(cell), Plane { part, bit });
                assert!(ldpc.work.channel.beliefs[place].iter().all(|&belief| belief == expected));
            }
        }
    }
}

#[test]
fn a_reader_hears_what_the_checks_alone_say_and_can_save_the_page() {
    for learns in [false, true] {
        let (mut reader, mut ldpc, evidence) = Scripted::new(8, 9, learns);
        assert_eq!(reader.is_read(&mut ldpc, &evidence), learns);
        // The reader's own beliefs would contradict the truth in every cell that it misread.
        let (last_bit, heard) = (Plane { part: 0, bit: 2 }, &reader.heard[2]);
        let agreement = (0..6400).filter(|&cell| reader.is_wrong(cell)).map(|cell| {
            i32::from(heard[cell].signum() * reader.sign(reader.written[cell], last_bit))
        });
        assert!(agreement.sum::<i32>() > 50);
    }
}
