//! Learns from one block of words, and then reads them.

use super::axis::RUN;
use super::block::{Block, MISSING};
use super::code::{Code, Codes};
use super::learn::{ExactFit, Learner};
use super::model::{Bench, Model, Tools};
use super::ratios::{MAX_BITS, Ratios};
use crate::SimdLevel;
use crate::detect::AnySamples;
use crate::scratch::Scratch;

/// The log-likelihood ratio of a bit that the code fixes.
const CERTAIN: f32 = 20.0;

#[derive(Clone, Debug)]
pub(crate) struct SoftReader {
    codes: Codes,
    simd: SimdLevel,
    work: Scratch<Work>,
}

#[derive(Default)]
struct Work {
    block: Block,
    learner: Learner,
    tools: Tools,
    ratios: Ratios,
}

impl SoftReader {
    pub(crate) fn new(code: Code) -> Self {
        Self::of(Codes::single(code))
    }

    /// For pages of so many data words and parity words.
    pub(crate) fn for_pages(data: Code, parity: Code, words: [usize; 2]) -> Self {
        Self::of(Codes::page(data, parity, words))
    }

    fn of(codes: Codes) -> Self {
        Self { codes, simd: SimdLevel::default(), work: Scratch::default() }
    }

    pub(super) fn set_simd(&mut self, simd: SimdLevel) {
        self.simd = simd;
        self.codes.data.detector = self.codes.data.detector.clone().with_simd(simd);
    }

    pub(super) fn code(&self) -> &Code {
        &self.codes.data
    }

    pub(super) fn block(&self) -> &Block {
        &self.work.block
    }

    pub(super) fn model(&self) -> &Model {
        &self.work.learner.model
    }

    /// The samples must be whole words.
    pub(crate) fn learn(&mut self, samples: &dyn AnySamples) {
        self.learn_with(samples, Some(Learner::fit_exactly));
    }

    /// Detects nothing exactly.
    pub(crate) fn learn_in_bounded_time(&mut self, samples: &dyn AnySamples) {
        self.learn_with(samples, None);
    }

    fn learn_with(&mut self, samples: &dyn AnySamples, exact: Option<ExactFit>) {
        let Work { block, learner, tools, .. } = &mut *self.work;
        block.load(self.simd, samples, &self.codes.data);
        learner.learn(&mut Bench { simd: self.simd, codes: &mut self.codes, block, tools }, exact);
    }

    /// The root mean square of the levels' widths.
    pub(crate) fn noise(&self) -> f32 {
        let levels = self.model().levels.iter().zip(&self.codes.shares);
        libm::sqrtf(levels.map(|(level, share)| share * level.width * level.width).sum())
    }

    pub(crate) fn is_flat(&self, word: usize) -> bool {
        self.block().words[word].is_flat()
    }

    /// Whether a word is flat, or fits no gain and offset.
    pub(crate) fn is_lost(&self, word: usize) -> bool {
        self.model().lost[word]
    }

    /// Writes each cell's likeliest level, and reports the wild cells of the words that are not lost.
    pub(crate) fn symbols(&mut self, symbols: &mut [u8], mut wild: impl FnMut(usize)) {
        let Work { block, learner: Learner { model, .. }, ratios, .. } = &mut *self.work;
        let (simd, n) = (self.simd, block.n);
        for (code, words) in self.codes.runs(block.words.len()) {
            ratios.tabulate_symbols(simd, &model.levels, &code.shares);
            for word in words {
                let symbols = &mut symbols[word * n..][..n];
                ratios.symbols(simd, block.z(word), model.fits[word], symbols, |cell| {
                    if !model.lost[word] {
                        wild(word * n + cell);
                    }
                });
                if code.has_pilots() {
                    symbols[..2].copy_from_slice(&[0, (model.levels.len() - 1) as u8]);
                }
            }
        }
    }

    /// Hands over the log-likelihood ratios of the bits, for runs of cells within one word, each with
    /// the number of its first cell.
    pub(crate) fn ratios(&mut self, mut take: impl FnMut(usize, &[f32])) {
        let Work { block, learner: Learner { model, .. }, tools, ratios } = &mut *self.work;
        let (simd, n, mut run) = (self.simd, block.n, [0.0; RUN * MAX_BITS]);
        for (code, words) in self.codes.runs(block.words.len()) {
            ratios.tabulate_ratios(simd, &model.levels, code, &tools.positions);
            for word in words {
                for (first, z) in (0..).step_by(RUN).zip(block.z(word).chunks(RUN)) {
                    if model.lost[word] {
                        run.fill(0.0);
                    } else {
                        ratios.bit_ratios(simd, z, model.fits[word], &mut run);
                        if first == 0 && code.has_pilots() {
                            let pilots = [0, model.levels.len() - 1].into_iter().zip(z);
                            for ((level, &z), llrs) in pilots.zip(run.chunks_mut(code.bits)) {
                                if z != MISSING {
                                    write_certain(code.labels[level], llrs);
                                }
                            }
                        }
                    }
                    take(word * n + first, &run[..z.len() * code.bits]);
                }
            }
        }
    }

    /// Writes q log-likelihoods for each cell of the block that was last read.
    pub(super) fn level_likelihoods(&self, rows: &mut [f32]) {
        let (block, model) = (self.block(), self.model());
        for (word, rows) in rows.chunks_exact_mut(block.n * model.levels.len()).enumerate() {
            if model.lost[word] {
                rows.fill(0.0);
            } else {
                self.work.ratios.level_likelihoods(
                    self.simd,
                    &model.levels,
                    block.z(word),
                    model.fits[word],
                    rows,
                );
            }
        }
    }
}

fn write_certain(label: u8, llrs: &mut [f32]) {
    for (bit, llr) in llrs.iter_mut().rev().enumerate() {
        *llr = if label >> bit & 1 == 0 { CERTAIN } else { -CERTAIN };
    }
}
