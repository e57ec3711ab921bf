//! Exact detection of one word in double precision, for each family of codebook.

mod branch;
mod matching;
mod nearest;
mod sorted;

use super::point::{Hint, Point};
use super::sample::Sample;
use super::standard::Standardised;
use crate::codebook::Family;
use crate::memory::Reservation;
use crate::{Codebook, Error};
use alloc::vec::Vec;
use branch::{BranchAndBound, MAX_CUTS, Rectangle};
use fearless_simd::Level;
use nearest::Nearest;

#[derive(Default)]
pub(super) struct Exact {
    nearest: Nearest,
    stack: Vec<Rectangle>,
    /// For a balanced code: its ascending words, listed at the first use.
    ascending_words: Vec<u8>,
}

impl Exact {
    pub(super) fn reserve(&mut self, book: &Codebook, reservation: &mut Reservation) {
        self.nearest.reserve(book, reservation);
        // The stack begins with up to one rectangle for each whole shift.
        reservation.buffer(&mut self.stack, book.q() + 2 + MAX_CUTS);
        if let Some(code) = book.as_balanced() {
            let mut cells = 0;
            code.for_each_ascending_word(&mut |word| cells += word.len());
            reservation.buffer(&mut self.ascending_words, cells);
        }
    }

    /// Standardises a word's samples. Errors name the word as number `index`.
    pub(super) fn load<S: Sample>(&mut self, samples: &[S], index: usize) -> Result<(), Error> {
        self.nearest.z.load(samples, index)
    }

    pub(super) fn samples(&self) -> &Standardised {
        &self.nearest.z
    }

    /// Writes the best codeword for the loaded samples.
    pub(super) fn detect(
        &mut self,
        book: &Codebook,
        simd: Level,
        hint: Option<Hint>,
        word: &mut [u8],
    ) {
        self.nearest.prepare(book);
        let top = (book.q() - 1) as f64;
        let z = &self.nearest.z;
        let t = top / (z.highest - z.lowest);
        let mut start = hint.map_or(Point { t, s: -t * z.lowest }, |hint| hint.guess);
        match book.family() {
            Family::Balanced => return self.detect_balanced(book, word),
            // Pilots that read the wrong way round can make every correlation negative.
            Family::Pilots
                if self.nearest.moments(simd, start).covariance <= 0.25 * top / book.n() as f64 =>
            {
                match self.best_two_level_word(top, word) {
                    Some(point) => start = point,
                    None => return,
                }
            }
            _ => {}
        }
        BranchAndBound::new(book, simd, &mut self.nearest).run(start, hint, &mut self.stack, word);
    }

    /// All words have one mean and one variance, so the best has the greatest Σx·z.
    fn detect_balanced(&mut self, book: &Codebook, word: &mut [u8]) {
        if let Some(code) = book.as_balanced().filter(|_| self.ascending_words.is_empty()) {
            code.for_each_ascending_word(&mut |word| self.ascending_words.extend_from_slice(word));
        }
        let sorted = self.nearest.sorted();
        let scored = self.ascending_words.chunks_exact(book.n()).map(|symbols| {
            (
                symbols.iter().zip(&sorted.values).map(|(&x, z)| f64::from(x) * z).sum::<f64>(),
                symbols,
            )
        });
        if let Some((_, best)) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            sorted.arrange(best.iter().copied(), word);
        }
    }

    /// Writes the best pilot word that uses only 0 and q − 1, and returns its best point if it
    /// correlates positively. If it does not, no pilot word does better: the words with a
    /// correlation of at most −c ≤ 0 form a convex cone, and two-level words span all the others.
    fn best_two_level_word(&mut self, top: f64, word: &mut [u8]) -> Option<Point> {
        let n = word.len() as f64;
        let mut cross = self.nearest.z.values()[1];
        let sorted = self.nearest.sorted();
        let descending = || {
            sorted.positions.iter().zip(&sorted.values).rev().filter(|(position, _)| **position > 1)
        };
        let correlation = |ones: f64, cross: f64| cross / libm::sqrt(ones * (n - ones));
        let (mut best, mut raised) = (correlation(1.0, cross), 0);
        for (count, (_, z)) in (1..).zip(descending()) {
            cross += z;
            if correlation((count + 1) as f64, cross) > best {
                (best, raised) = (correlation((count + 1) as f64, cross), count);
            }
        }
        word.fill(0);
        word[1] = top as u8;
        descending().take(raised).for_each(|(&position, _)| word[position as usize] = top as u8);
        // No word correlates more than √n times as well as this one, so a tiny value is final too.
        let share = (raised + 1) as f64 / n;
        (best > 1e-13)
            .then(|| Point { t: top * libm::sqrt(share * (1.0 - share)) / best, s: top * share })
    }
}
