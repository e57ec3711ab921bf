//! The exchange of extrinsic LLRs between the decoder and a reader.

use crate::memory::Workspace;
use crate::storage::ecc::ldpc::Ldpc;
use crate::storage::ecc::{Budget, Layout, ParityScheme};
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};
use crate::test_support::Random;
use alloc::{vec, vec::Vec};
use core::ops::Range;

const BUDGET: Budget = Budget { iterations: 40, patience: 8, retries: 0, is_compact: true };

/// A page of random symbols, and a reader that is sure of them all but gets one data cell in `misread` wrong.
struct Scripted {
    layout: Layout,
    written: Vec<u8>,
    misread: usize,
    /// Whether it doubts the cells that it misread, once it has had feedback.
    learns: bool,
    /// The extrinsic LLR of each data cell, for each call of `learn` so far and for the next.
    heard: Vec<Vec<i8>>,
}

impl Scripted {
    fn new(q: usize, misread: usize, learns: bool) -> (Self, Ldpc, Evidence) {
        let layout = Layout::new(q, 64, [100, 25]);
        let (ldpc, mut written) = (Ldpc::new(layout).unwrap(), Random::new(1).symbols(q, 8000));
        let (data, parity) = written.split_at_mut(6400);
        ldpc.write(data, parity, &mut Workspace::default());
        let reader = Self { layout, written, misread, learns, heard: vec![vec![0; 6400]] };
        let mut evidence = Evidence::default();
        evidence.reset(125, 64);
        (0..8000).for_each(|cell| evidence.symbols[cell] = reader.level(cell));
        (reader, ldpc, evidence)
    }

    fn is_wrong(&self, cell: usize) -> bool {
        cell < 6400 && cell % self.misread == 1
    }

    fn level(&self, cell: usize) -> u8 {
        self.written[cell] ^ u8::from(self.is_wrong(cell))
    }

    fn sign(&self, level: u8, part: usize, bit: usize) -> i8 {
        let symbol = [level, self.layout.parity_symbol(level)][part];
        1 - 2 * ((symbol ^ symbol >> 1) >> (self.layout.parts[part].bits - 1 - bit) & 1) as i8
    }

    fn is_read(&mut self, ldpc: &Ldpc, evidence: &Evidence) -> bool {
        let (written, work) = (self.written[..6400].to_vec(), &mut Workspace::default());
        let attempt =
            ldpc.correct((evidence, self), BUDGET, Turn::Last, &mut |data| data == written, work);
        matches!(attempt, Attempt::Succeeded(_))
    }
}

impl Ratios for Scripted {
    fn write_ratios(&mut self, _: &Evidence, bit: usize, cells: Range<usize>, ratios: &mut [i8]) {
        for (ratio, cell) in ratios.iter_mut().zip(cells) {
            let is_doubted = self.is_wrong(cell) && self.learns && self.heard.len() > 3 - bit;
            *ratio = self.sign(self.level(cell), self.layout.part_of(cell), bit)
                * if is_doubted { 1 } else { 20 };
        }
    }

    fn can_improve(&self) -> bool {
        true
    }

    fn hear(&mut self, _: &Evidence, _: usize, cells: Range<usize>, extrinsic: &[i8]) {
        if self.layout.part_of(cells.start) == 0 {
            self.heard.last_mut().unwrap()[cells.clone()]
                .copy_from_slice(&extrinsic[..cells.len()]);
        }
    }

    fn learn(&mut self, _: usize) {
        self.heard.push(vec![0; 6400]);
    }
}

#[test]
fn a_few_sure_errors_are_corrected_without_a_lesson() {
    // At q = 6, a parity cell has a bit less than a data cell.
    for q in [6, 8] {
        let (mut reader, ldpc, evidence) = Scripted::new(q, 100, false);
        assert!(reader.is_read(&ldpc, &evidence) && reader.heard.len() == 1);
    }
}

#[test]
fn a_reader_hears_what_the_checks_alone_say_and_can_save_the_page() {
    for learns in [false, true] {
        let (mut reader, ldpc, evidence) = Scripted::new(8, 9, learns);
        assert_eq!(reader.is_read(&ldpc, &evidence), learns);
        // The reader's own beliefs would contradict the truth in every cell that it misread.
        let agreement = (0..6400).filter(|&cell| reader.is_wrong(cell)).map(|cell| {
            i32::from(reader.heard[0][cell].signum() * reader.sign(reader.written[cell], 0, 2))
        });
        assert!(agreement.sum::<i32>() > 50);
    }
}
