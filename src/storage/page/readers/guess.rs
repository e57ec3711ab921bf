//! The cheapest reader: the Pearson detector's first guess at each word, without the proof that it is the nearest.

use super::reader::{Listed, Page, SampleReader, listed};
use super::shape::PageShape;
use super::spaced::{Spaced, usual_noise};
use crate::detect::Guesser;
use crate::memory::Reservation;
use crate::storage::ecc::count_differences;
use crate::storage::page::look::Look;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use crate::vectors::MAX_LANES;
use core::ops::Range;

/// The cells that are guessed, in whole SIMD batches, before judging whether the page is erased or has unequal levels.
/// More waste time on such pages, and fewer misjudge others by chance.
const FIRST_CELLS: usize = 1024;
/// The symbols *lean*, a sign of unequal levels, if their mean is off centre by this share of q: five standard errors
/// for 1,000 cells. More misses unequal levels, and less defers a good guess. Test: `flash_pages_read_and_say_how`.
const LEANING: f32 = 0.045;
/// The σ below which words fit equal spacing too well for a lean to count. It trades as `LEANING` does.
const LEANING_NOISE: f32 = 0.15;
/// The σ above which a page is tested for being erased; pure noise leaves more, even in short words. If larger, erased
/// pages go through every reader. If smaller, more written pages pay for the test.
const MAYBE_ERASED_NOISE: f32 = 0.17;

#[derive(Clone, Debug)]
pub(super) struct GuessReader {
    spaced: Spaced,
    /// For the data words, and for the parity words.
    guessers: [Guesser; 2],
    /// The trust of a word that fits badly: erased if a later reader can find a wild cell in it, and else doubtful.
    bad_fit: Trust,
}

impl GuessReader {
    #[inline(never)]
    pub(super) fn listed(shape: &PageShape, bad_fit: Trust) -> Listed {
        listed(Self {
            spaced: Spaced::new(shape)?,
            guessers: shape.books.each_ref().map(Guesser::new),
            bad_fit,
        })
    }

    fn guess(
        &mut self,
        page: &mut Page,
        part: usize,
        words: Range<usize>,
        evidence: &mut Evidence,
    ) {
        let first = words.start * self.spaced.layout.n;
        let out = self.spaced.guesses(words, &mut evidence.symbols, &mut evidence.bins);
        self.guessers[part].guess(page.samples, first, out, page.work);
    }

    /// Whether most of the page's first words have more noise than this.
    fn exceeds(&self, words: usize, noise: f32) -> bool {
        2 * self.spaced.noise[..words].iter().filter(|&&own| own > noise).count() > words
    }

    /// Whether the page's first symbols lean to one end.
    fn leans(&self, symbols: &[u8]) -> bool {
        let (top, sum) = (
            self.spaced.layout.top as f32,
            symbols.iter().map(|&symbol| u32::from(symbol)).sum::<u32>(),
        );
        (sum as f32 / symbols.len() as f32 - 0.5 * top).abs() > LEANING * (top + 1.0)
    }

    /// Guesses again, with more care, the words that are unusually noisy or are no codewords. Otherwise a sound page
    /// with one word that spans few levels would read as damaged however often it was rewritten.
    fn settle_doubts(&mut self, page: &mut Page, evidence: &mut Evidence) {
        let (layout, usual) = (self.spaced.layout, usual_noise(page.median_noise));
        let Evidence { symbols, bins, wild, .. } = evidence;
        for (part, guesser) in self.guessers.iter().enumerate() {
            for word in layout.words(part) {
                let first = word * layout.n;
                if self.spaced.noise[word] > usual
                    || !guesser.codebook().accepts(&symbols[first..][..layout.n])
                {
                    let out = self.spaced.guesses(word..word + 1, symbols, bins);
                    guesser.guess_again(page.samples, first, out, page.work, |cell| {
                        wild.insert(first + cell)
                    });
                }
            }
        }
    }
}

impl SampleReader for GuessReader {
    fn way(&self) -> ReadBy {
        ReadBy::Guess
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        self.spaced.reserve(reservation);
        self.guessers[0].reserve(reservation);
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        let layout = self.spaced.layout;
        let first =
            (FIRST_CELLS / layout.n).max(1).next_multiple_of(MAX_LANES).min(layout.words(0).end);
        self.guess(page, 0, 0..first, evidence);
        if turn == Turn::First {
            let symbols = &evidence.symbols[..first * layout.n];
            let crowds = 4 * count_differences(symbols, &symbols[1..]) < symbols.len();
            page.is_unequal = self.exceeds(first, LEANING_NOISE) && self.leans(symbols);
            let may_be_erased = crowds || self.exceeds(first, MAYBE_ERASED_NOISE);
            page.is_erased = may_be_erased && Look::is_erased(page.samples, &layout, page.work);
            if page.is_erased || page.is_unequal {
                return false;
            }
        }
        self.guess(page, 0, first..layout.words(0).end, evidence);
        self.guess(page, 1, layout.words(1), evidence);
        page.median_noise = self.spaced.median_noise();
        self.settle_doubts(page, evidence);
        // Most words had a missing cell, or samples beyond the range of `f32`, and have only just been fitted.
        if !page.median_noise.is_finite() {
            page.median_noise = self.spaced.median_noise();
        }
        self.spaced.conclude(page.median_noise, self.bad_fit, evidence);
        true
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        &mut self.spaced.residuals
    }
}
