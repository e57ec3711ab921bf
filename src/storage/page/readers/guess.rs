//! The cheapest reader: the detector's guess, without its proof.

use super::reader::{Page, SampleReader};
use super::spaced::{Spaced, usual_noise};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust, Turn};

/// The first look at a page takes about so many cells, in whole batches of the widest vectors.
const FIRST_CELLS: usize = 1024;
const BATCH_WORDS: usize = 16;
/// Symbols lean if their mean is off by this share of q: five times what chance does to a thousand.
const LEANING: f32 = 0.045;
/// Below this noise, words fit equally spaced levels too well for their lean to count.
const LEANING_NOISE: f32 = 0.15;

/// `EXACT` says whether doubtful words may be detected exactly. Without that, a sound page with one
/// narrow word reports damage however often it is rewritten.
#[derive(Clone, Debug)]
pub(super) struct Guess<const EXACT: bool> {
    pub(super) spaced: Spaced,
    /// No other reader follows, so it neither passes nor leaves a wild cell to one that can find it.
    pub(super) is_alone: bool,
}

impl<const EXACT: bool> Guess<EXACT> {
    /// Whether these words, the page's first, fit badly and lean to one end.
    fn are_unequal(&self, symbols: &[u8]) -> bool {
        let (n, top) = (self.spaced.layout.n, self.spaced.layout.top as f32);
        let noise = &self.spaced.noise()[..symbols.len() / n];
        let sum = || symbols.iter().map(|&symbol| u32::from(symbol)).sum::<u32>() as f32;
        2 * noise.iter().filter(|&&noise| noise > LEANING_NOISE).count() > noise.len()
            && (sum() / symbols.len() as f32 - 0.5 * top).abs() > LEANING * (top + 1.0)
    }

    fn settle_doubts(&mut self, page: &Page, symbols: &mut [u8]) {
        let (layout, usual) = (self.spaced.layout, usual_noise(page.median_noise));
        for part in 0..2 {
            for word in layout.words(part) {
                let book = self.spaced.detectors[part].codebook();
                if self.spaced.noise()[word] > usual
                    || !book.accepts(&symbols[word * layout.n..][..layout.n])
                {
                    self.spaced.detect(page.samples, word..word + 1, symbols);
                }
            }
        }
    }
}

impl<const EXACT: bool> SampleReader for Guess<EXACT> {
    fn way(&self) -> ReadBy {
        ReadBy::Guess
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        let (layout, symbols) = (self.spaced.layout, &mut evidence.symbols);
        let (n, data_words) = (layout.n, layout.words(0).end);
        let first = (FIRST_CELLS / n).max(1).next_multiple_of(BATCH_WORDS).min(data_words);
        self.spaced.guess(page.samples, 0..first, symbols);
        if turn == Turn::First && !self.is_alone && self.are_unequal(&symbols[..first * n]) {
            page.is_unequal = true;
            return false;
        }
        self.spaced.guess(page.samples, first..data_words, symbols);
        self.spaced.guess(page.samples, layout.words(1), symbols);
        page.median_noise = self.spaced.median_noise();
        if EXACT {
            self.settle_doubts(page, symbols);
        }
        let bad_fit = if self.is_alone { Trust::Doubtful } else { Trust::Erased };
        self.spaced.weigh(page.median_noise, bad_fit, evidence);
        true
    }
}

impl<const EXACT: bool> Ratios for Guess<EXACT> {
    fn write_ratios(&mut self, evidence: &Evidence, plane: Plane, ratios: &mut [i8]) {
        self.spaced.write_ratios(evidence, plane, ratios);
    }
}
