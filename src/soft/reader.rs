//! Learns from one block of words, and then reads them.

use super::block::Block;
use super::code::{Code, Codes};
use super::learn::Learner;
use super::model::{Bench, Model, Tools};
use super::ratios::{Ratios, bits_per_cell};
use crate::scratch::Scratch;
use crate::{Sample, SimdLevel};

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

    pub(super) fn learned(&self) -> (&Block, &Model) {
        (&self.work.block, &self.work.learner.model)
    }

    /// The samples must be whole words.
    pub(crate) fn learn<S: Sample>(&mut self, samples: &[S]) {
        self.work.block.load(self.simd.0, samples, self.codes.data.book().n());
        self.learn_block();
    }

    fn learn_block(&mut self) {
        let Work { block, learner, tools, .. } = &mut *self.work;
        let (origin, unit) = (block.origin, block.unit);
        let scatter_of_means = 1.48 * block.median_of(|word| ((word.mean - origin) / unit).abs());
        learner.learn(
            &mut Bench { simd: self.simd.0, codes: &mut self.codes, block, tools },
            scatter_of_means,
        );
    }

    /// Whether learning may begin with exact detection, and so take longer than that.
    pub(crate) fn may_detect_exactly(&self) -> bool {
        self.codes.data.is_short()
    }

    /// The mean symbol of scrambled data.
    pub(crate) fn mean_symbol(&self) -> f32 {
        (0..).zip(&self.codes.data.shares).map(|(level, share)| level as f32 * share).sum()
    }

    /// The root mean square of the levels' widths.
    pub(crate) fn noise(&self) -> f32 {
        let levels = self.learned().1.levels.iter().zip(&self.codes.shares);
        libm::sqrtf(levels.map(|(level, share)| share * level.width * level.width).sum())
    }

    /// Whether a word is flat, and whether it is that or fits no gain and offset.
    pub(crate) fn word_is(&self, word: usize) -> (bool, bool) {
        let (block, model) = self.learned();
        (block.words[word].is_flat(), model.lost[word])
    }

    /// Writes each cell's likeliest level and, unless `bit_llrs` is empty, the log-likelihood ratios
    /// of its bits. Reports the wild cells of the words that are not lost.
    pub(crate) fn read(
        &mut self,
        symbols: &mut [u8],
        bit_llrs: &mut [f32],
        mut wild: impl FnMut(usize),
    ) {
        let Work { block, learner: Learner { model, .. }, tools, ratios } = &mut *self.work;
        let (simd, q, n) = (self.simd.0, model.levels.len(), block.n);
        let bits = bits_per_cell(q);
        for (code, words) in self.codes.runs(block.words.len()) {
            ratios.tabulate_symbols(simd, &model.levels, &code.shares);
            for word in words.clone() {
                let symbols = &mut symbols[word * n..][..n];
                ratios.symbols(simd, block.z(word), model.fits[word], symbols, |cell| {
                    if !model.lost[word] {
                        wild(word * n + cell);
                    }
                });
                if code.has_pilots() {
                    symbols[..2].copy_from_slice(&[0, (q - 1) as u8]);
                }
            }
            if bit_llrs.is_empty() {
                continue;
            }
            ratios.tabulate_ratios(simd, &model.levels, &code.shares, &tools.positions);
            for word in words {
                let llrs = &mut bit_llrs[word * n * bits..][..n * bits];
                if model.lost[word] {
                    llrs.fill(0.0);
                    continue;
                }
                ratios.bit_ratios(simd, block.z(word), model.fits[word], llrs);
                if code.has_pilots() {
                    write_certain(0, &mut llrs[..bits]);
                    write_certain(q - 1, &mut llrs[bits..2 * bits]);
                }
            }
        }
    }

    /// Writes q log-likelihoods for each cell of the block that was last read.
    pub(super) fn level_likelihoods(&self, rows: &mut [f32]) {
        let (block, model) = self.learned();
        for (word, rows) in rows.chunks_exact_mut(block.n * model.levels.len()).enumerate() {
            if model.lost[word] {
                rows.fill(0.0);
            } else {
                self.work.ratios.level_likelihoods(
                    self.simd.0,
                    &model.levels,
                    block.z(word),
                    model.fits[word],
                    rows,
                );
            }
        }
    }
}

fn write_certain(level: usize, llrs: &mut [f32]) {
    for (bit, llr) in llrs.iter_mut().rev().enumerate() {
        *llr = if (level ^ level >> 1) >> bit & 1 == 0 { CERTAIN } else { -CERTAIN };
    }
}
