//! What a soft read gives.

use super::adaptive::ChannelMemory;
use super::drift::Learner;
use super::math::ln;
use super::table::WILD;
use crate::Error;
use crate::vectors::Floats;
use alloc::vec::Vec;
use fearless_simd::{dispatch, prelude::*};

/// What [`SoftDetector::read`](crate::SoftDetector::read) found.
///
/// A cell of level x in word w reads as `words[w].gain · (levels[x].place + noise) + words[w].offset`,
/// where the noise has the standard deviation `levels[x].width`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftReading {
    /// Each cell's likeliest level. Cells are decided one by one, so a word need not be a codeword.
    pub symbols: Vec<u8>,
    /// For each cell, ln(P(0)/P(1)) of each bit of its Gray code x ⊕ (x ≫ 1), most significant first.
    /// A cell has [`llrs_per_cell`](crate::SoftDetector::llrs_per_cell) of them, all 0 if nothing is
    /// known of it.
    pub bit_llrs: Vec<f32>,
    /// Empty unless [asked for](crate::SoftDetector::with_level_log_likelihoods). For each cell,
    /// ln p(sample | level) of each of the q levels, less the greatest of them.
    pub level_log_likelihoods: Vec<f32>,
    /// The q levels.
    pub levels: Vec<LearnedLevel>,
    /// Each word's gain and offset.
    pub words: Vec<LearnedWord>,
    /// What an [adaptive](crate::SoftDetector::with_adaptive) read took out of the samples. The other fields describe
    /// what it left.
    pub memory: ChannelMemory,
}

/// Where a level lies, on the scale that has the lowest level at 0 and the highest at q − 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnedLevel {
    /// The level's centre.
    pub place: f64,
    /// The standard deviation of the level's Gaussian core, without the tails.
    pub width: f64,
    /// The share of its cells that lie in a heavy tail.
    pub tail: f64,
}

/// The drift of one word.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnedWord {
    /// In the samples' units per level; 0 for a flat word.
    pub gain: f64,
    /// The sample that the lowest level gives.
    pub offset: f64,
    /// The word is flat, or no gain and offset explain it. Its likelihoods say that nothing is known.
    pub erased: bool,
}

/// What [`SoftDetector::read_into`](crate::SoftDetector::read_into) learned, borrowed from the detector.
#[derive(Clone, Copy, Debug)]
pub struct Learned<'a> {
    pub(super) learner: &'a Learner,
    pub(super) memory: ChannelMemory,
}

impl<'a> Learned<'a> {
    /// As [`SoftReading::levels`].
    pub fn levels(self) -> impl ExactSizeIterator<Item = LearnedLevel> + 'a {
        self.learner.table.levels.iter().map(|level| LearnedLevel {
            place: level.place.into(),
            width: level.width.into(),
            tail: level.tail_share().into(),
        })
    }

    /// As [`SoftReading::words`].
    pub fn words(self) -> impl ExactSizeIterator<Item = LearnedWord> + 'a {
        let Learner { block, account, .. } = self.learner;
        block.words.iter().zip(&account.fits).zip(&account.lost).map(|((word, fit), &erased)| {
            let gain = word.deviation / f64::from(fit.t);
            LearnedWord { gain, offset: word.mean - gain * f64::from(fit.s), erased }
        })
    }

    /// As [`SoftReading::memory`].
    #[must_use]
    pub fn memory(self) -> ChannelMemory {
        self.memory
    }

    /// Writes [`SoftReading::level_log_likelihoods`].
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless there is room for exactly q of them for each sample.
    pub fn level_log_likelihoods_into(self, likelihoods: &mut [f32]) -> Result<(), Error> {
        let (q, Learner { block, simd, .. }) = (self.learner.table.levels.len(), self.learner);
        let length = (block.words.len() * block.n).checked_mul(q);
        Error::check_buffer("likelihoods", likelihoods.len(), length.ok_or(Error::TooLong)?)?;
        for (word, rows) in likelihoods.chunks_exact_mut(block.n * q).enumerate() {
            dispatch!(simd.0, simd => self.write_word(simd, word, rows));
            for row in rows.chunks_exact_mut(q) {
                let greatest = row.iter().copied().fold(f32::MIN, f32::max);
                row.iter_mut().for_each(|value| *value -= greatest);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn write_word<S: Simd>(self, simd: S, word: usize, rows: &mut [f32]) {
        let (Learner { block, account, table, .. }, lanes) = (self.learner, Floats::<S>::LEN);
        let (q, locate) = (table.levels.len(), table.histogram.axis.locator(account.fits[word]));
        for (z, rows) in block.z(word).chunks(lanes).zip(rows.chunks_mut(lanes * q)) {
            let y = Floats::<S>::from_fn(simd, |lane| {
                let (point, fraction) = locate(z[lane % z.len()]);
                let pair = &table.values[point as usize..][..2];
                let is_unknown =
                    account.lost[word] || point == 0 || point as usize == table.values.len() - 2;
                if is_unknown { 1e9 } else { pair[0] + fraction * (pair[1] - pair[0]) }
            });
            for (index, level) in table.levels.iter().enumerate() {
                let logs = ln::<S>(level.height::<S>(1.0, y) + WILD);
                rows.chunks_exact_mut(q)
                    .zip(logs.as_slice())
                    .for_each(|(row, &log)| row[index] = log);
            }
        }
    }
}
