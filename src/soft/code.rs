//! What a code says of its symbols before any sample has been seen.

use crate::codebook::Family;
use crate::{Codebook, Detector, Error};
use alloc::{vec, vec::Vec};

#[derive(Clone, Debug)]
pub(crate) struct Code {
    /// How common each level is in scrambled data.
    pub(super) shares: Vec<f32>,
    /// The level of each symbol.
    levels: Vec<u8>,
    /// The bits that each level stands for, and how many they are.
    pub(super) labels: Vec<u8>,
    pub(super) bits: usize,
    /// Whether every word holds level 0, and level q − 1.
    pub(super) has_ends: [bool; 2],
    pub(super) detector: Detector,
}

impl Code {
    pub(crate) fn new(book: &Codebook) -> Result<Self, Error> {
        let (q, n) = (book.q(), book.n());
        let references: Vec<usize> = match book.family() {
            Family::Optimal => vec![0],
            Family::Constrained(references) => references.iter().map(usize::from).collect(),
            Family::Pilots => return Self::pilots(book, &Vec::from_iter(0..=(q - 1) as u8)),
            Family::Balanced => vec![],
        };
        Ok(Self {
            shares: shares_with_references(q, n, &references),
            levels: (0..=(q - 1) as u8).collect(),
            labels: (0..q).map(gray).collect(),
            bits: q.next_power_of_two().ilog2() as usize,
            has_ends: [0, q - 1].map(|end| references.contains(&end)),
            detector: Detector::new(book)?,
        })
    }

    /// Words of a pilot code whose other cells take only the given levels, for the symbols 0, 1, ….
    pub(crate) fn pilots(book: &Codebook, levels: &[u8]) -> Result<Self, Error> {
        let (q, n) = (book.q(), book.n() as f32);
        let (mut shares, each) = (vec![0.0; q], (n - 2.0) / (n * levels.len() as f32));
        levels.iter().for_each(|&level| shares[usize::from(level)] = each);
        shares[0] += 1.0 / n;
        shares[q - 1] += 1.0 / n;
        let mut labels = vec![0; q];
        (0..).zip(levels).for_each(|(symbol, &level)| labels[usize::from(level)] = gray(symbol));
        let bits = levels.len().next_power_of_two().ilog2() as usize;
        Ok(Self {
            shares,
            levels: levels.into(),
            labels,
            bits,
            has_ends: [true; 2],
            detector: Detector::new(book)?,
        })
    }

    pub(super) fn book(&self) -> &Codebook {
        self.detector.codebook()
    }

    /// The level whose bits have the signs of these ratios, the most significant first.
    pub(super) fn level(&self, ratios: impl Iterator<Item = f32>) -> u8 {
        let symbol =
            ratios.fold(0, |symbol, ratio| symbol << 1 | (symbol & 1 ^ usize::from(ratio < 0.0)));
        self.levels[symbol.min(self.levels.len() - 1)]
    }

    /// Whether one level may fill three quarters of a word. The chance is below e^(−n · D), where D is
    /// the divergence of that share from 1/q.
    pub(super) fn is_lopsided(&self) -> bool {
        let (q, n) = (self.book().q() as f64, self.book().n() as f64);
        n * (0.75 * libm::log(0.75 * q) + 0.25 * libm::log(0.25 * q / (q - 1.0))) < 10.0
    }

    pub(super) fn has_pilots(&self) -> bool {
        self.book().family() == Family::Pilots
    }
}

fn gray(symbol: usize) -> u8 {
    (symbol ^ symbol >> 1) as u8
}

/// Takes the counts of the levels for Poisson variables with one rate λ, given that each reference
/// appears. A reference then has the mean λ/(1 − e^−λ), and the means must add up to n.
fn shares_with_references(q: usize, n: usize, references: &[usize]) -> Vec<f32> {
    let given_some = |rate: f64| rate / -libm::expm1(-rate);
    let (mut low, mut high) = (1e-9, n as f64 / q as f64);
    for _ in 0..30 {
        let rate = 0.5 * (low + high);
        let cells = references.len() as f64 * (given_some(rate) - rate) + q as f64 * rate;
        *if cells < n as f64 { &mut low } else { &mut high } = rate;
    }
    let count = |level| if references.contains(&level) { given_some(high) } else { high };
    (0..q).map(|level| (count(level) / n as f64) as f32).collect()
}

/// The codes of a block of words: one for all, except that a page ends in parity words.
#[derive(Clone, Debug)]
pub(crate) struct Codes {
    pub(super) data: Code,
    /// The parity's code, and its first word.
    pub(super) parity: Option<(Code, usize)>,
    /// How common each level is in the whole block.
    pub(super) shares: Vec<f32>,
}

impl Codes {
    pub(crate) fn single(data: Code) -> Self {
        Self { shares: data.shares.clone(), data, parity: None }
    }

    pub(crate) fn page(data: Code, parity: Code, [data_words, parity_words]: [usize; 2]) -> Self {
        let weight = parity_words as f32 / (data_words + parity_words) as f32;
        let pairs = data.shares.iter().zip(&parity.shares);
        let shares = pairs.map(|(data, parity)| data + weight * (parity - data)).collect();
        Self { data, parity: Some((parity, data_words)), shares }
    }

    pub(crate) fn of(&self, word: usize) -> &Code {
        match &self.parity {
            Some((code, first)) if word >= *first => code,
            _ => &self.data,
        }
    }

    /// Each code, and which of so many words have it.
    pub(super) fn runs(
        &mut self,
        words: usize,
    ) -> impl Iterator<Item = (&mut Code, core::ops::Range<usize>)> {
        let split = self.parity.as_ref().map_or(words, |(_, first)| *first);
        let parity = self.parity.as_mut().map(|(code, _)| (code, split..words));
        [(&mut self.data, 0..split)].into_iter().chain(parity)
    }
}

/// The moments of such words say little.
pub(crate) fn often_lacks_top(book: &Codebook) -> bool {
    libm::pow(1.0 - 1.0 / book.q() as f64, book.n() as f64) > 0.002
}
