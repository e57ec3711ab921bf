//! What a code says of its symbols before any sample has been seen.

use crate::Codebook;
use crate::codebook::Family;
use crate::memory::{Fallible, collected, filled};
use alloc::vec::Vec;

#[derive(Clone, Debug)]
pub(crate) struct CodeModel {
    pub(super) book: Codebook,
    /// How common each level is in scrambled data.
    pub(crate) shares: Vec<f32>,
    /// The level of each symbol.
    levels: Vec<u8>,
    /// The Gray label of each level, and the number of bits in a label.
    pub(crate) labels: Vec<u8>,
    pub(crate) bits: usize,
    /// Whether every word holds level 0, and level q − 1.
    pub(super) has_ends: [bool; 2],
}

impl CodeModel {
    pub(crate) fn new(book: &Codebook) -> Fallible<Self> {
        let (q, family) = (book.q(), book.family());
        let is_reference = |level: usize| match family {
            Family::Optimal => level == 0,
            Family::Constrained(references) => references.contains(level as u8),
            Family::Pilots | Family::Balanced => false,
        };
        let mut code = Self::with_levels(book, collected(0..=(q - 1) as u8)?)?;
        if family != Family::Pilots {
            share_with_references(book.n(), &is_reference, &mut code.shares);
            code.has_ends = [0, q - 1].map(is_reference);
        }
        Ok(code)
    }

    /// Words of a pilot code whose other cells take only the given levels, for the symbols 0, 1, ….
    pub(crate) fn with_levels(book: &Codebook, levels: Vec<u8>) -> Fallible<Self> {
        let (q, n) = (book.q(), book.n() as f32);
        let (mut shares, mut labels) = (filled(0.0, q)?, filled(0, q)?);
        for (symbol, &level) in levels.iter().enumerate() {
            shares[usize::from(level)] = (n - 2.0) / (n * levels.len() as f32);
            labels[usize::from(level)] = (symbol ^ symbol >> 1) as u8;
        }
        shares[0] += 1.0 / n;
        shares[q - 1] += 1.0 / n;
        let bits = levels.len().next_power_of_two().ilog2() as usize;
        Ok(Self { book: book.clone(), shares, levels, labels, bits, has_ends: [true; 2] })
    }

    /// The hard decision: the level whose label has the signs of these LLRs, most significant bit first.
    pub(super) fn level(&self, ratios: impl Iterator<Item = f32>) -> u8 {
        let symbol =
            ratios.fold(0, |symbol, ratio| symbol << 1 | (symbol & 1 ^ usize::from(ratio < 0.0)));
        self.levels[symbol.min(self.levels.len() - 1)]
    }

    /// Whether one level may fill three quarters of a word, with a chance above e⁻¹⁰ by the Chernoff bound e^(−n · D),
    /// where D is the divergence of that share from 1/q.
    pub(super) fn is_lopsided(&self) -> bool {
        let (q, n) = (self.book.q() as f64, self.book.n() as f64);
        n * (0.75 * libm::log(0.75 * q) + 0.25 * libm::log(0.25 * q / (q - 1.0))) < 10.0
    }

    /// For the first cells of a word: −1 for one that leans to level 0, and 1 for one that leans to the top. A rank
    /// has fewer values than there are words, so the first cell that is free leans down, and the next a little.
    pub(super) fn leans(&self) -> &'static [f32] {
        if self.has_pilots() { &[-1.0, 1.0, -1.0] } else { &[-1.0, 0.0] }
    }

    /// The standard deviation of the code's cells, on equally spaced levels.
    pub(super) fn radius(&self) -> f32 {
        let moment = |power| {
            (0_u8..=255)
                .zip(&self.shares)
                .map(|(level, share)| share * libm::powf(level.into(), power))
                .sum::<f32>()
        };
        libm::sqrtf(moment(2.0) - moment(1.0) * moment(1.0))
    }

    pub(super) fn has_pilots(&self) -> bool {
        self.book.family() == Family::Pilots
    }
}

/// Takes the counts of the levels for Poisson variables with one rate λ, given that each reference
/// appears. A reference then has the mean λ/(1 − e^−λ), and the means must add up to n.
fn share_with_references(n: usize, is_reference: &dyn Fn(usize) -> bool, shares: &mut [f32]) {
    let (n, q) = (n as f32, shares.len() as f32);
    let references = (0..shares.len()).filter(|&level| is_reference(level)).count() as f32;
    let given_some =
        |rate: f32| if rate < 0.01 { 1.0 + 0.5 * rate } else { rate / (1.0 - libm::expf(-rate)) };
    let (mut low, mut high) = (0.0, n / q);
    for _ in 0..24 {
        let rate = 0.5 * (low + high);
        let cells = references * (given_some(rate) - rate) + q * rate;
        *if cells < n { &mut low } else { &mut high } = rate;
    }
    for (level, share) in shares.iter_mut().enumerate() {
        *share = if is_reference(level) { given_some(high) } else { high } / n;
    }
}

/// The codes of a block of words: one for all, except that a page ends in parity words.
#[derive(Clone, Debug)]
pub(crate) struct CodeModels {
    pub(super) data: CodeModel,
    /// The parity's code, and its first word.
    pub(super) parity: Option<(CodeModel, usize)>,
    /// How common each level is in the whole block.
    pub(crate) shares: Vec<f32>,
}

impl CodeModels {
    pub(crate) fn single(data: CodeModel) -> Fallible<Self> {
        Ok(Self { shares: collected(data.shares.iter().copied())?, data, parity: None })
    }

    pub(crate) fn page(
        data: CodeModel,
        parity: CodeModel,
        [data_words, parity_words]: [usize; 2],
    ) -> Fallible<Self> {
        let weight = parity_words as f32 / (data_words + parity_words) as f32;
        let pairs = data.shares.iter().zip(&parity.shares);
        let shares = collected(pairs.map(|(data, parity)| data + weight * (parity - data)))?;
        Ok(Self { data, parity: Some((parity, data_words)), shares })
    }

    pub(crate) fn of(&self, word: usize) -> &CodeModel {
        match &self.parity {
            Some((code, first)) if word >= *first => code,
            _ => &self.data,
        }
    }

    /// Each code, with the range of words that use it in a block of `words`.
    pub(super) fn runs(
        &self,
        words: usize,
    ) -> impl Iterator<Item = (&CodeModel, core::ops::Range<usize>)> {
        let split = self.parity.as_ref().map_or(words, |(_, first)| *first);
        let parity = self.parity.as_ref().map(|(code, _)| (code, split..words));
        [(&self.data, 0..split)].into_iter().chain(parity)
    }
}

/// Whether over 0.2% of words lack the top level. Their mean and deviation then say little of gain and offset.
pub(crate) fn often_lacks_top(book: &Codebook) -> bool {
    book.n() as f32 * libm::logf(1.0 - 1.0 / book.q() as f32) > libm::logf(0.002)
}
