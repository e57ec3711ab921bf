//! From a run of pilots to guesses at the page that ends in it.

use super::comb::Peak;
use super::options::{Found, Search};
use crate::storage::page::count_words;
use crate::storage::stream::chain::PAYLOAD_LEN;
use crate::storage::stream::window::Window;
use crate::{Codebook, Sample};
use alloc::{vec, vec::Vec};

/// A run is noticed at most so many words after its end.
const LATEST: usize = 6;
/// A word's usual step is taken from so many of its steps.
const STEPS_USED: usize = 48;
/// Guesses so many nats behind the best for their codebook are dropped.
const BEHIND: f32 = 6.5;
/// The parities that people choose, the likeliest first.
const USUAL_PARITIES: [usize; 12] = [12, 25, 50, 6, 10, 20, 15, 30, 40, 100, 5, 75];

pub(super) struct Guess {
    pub(super) found: Found,
    /// The log-odds that its parity words begin with pilots.
    pub(super) evidence: f32,
    /// The higher, the sooner it is tried.
    pub(super) priority: f32,
}

/// The first steps of the words before a peak, each over its word's root-mean-square step.
struct Ratios<'a, S> {
    window: &'a Window<S>,
    peak: &'a Peak,
    known: Vec<f32>,
    steps: Vec<f32>,
}

impl<S: Sample> Ratios<'_, S> {
    fn get(&mut self, words_back: usize) -> Option<f32> {
        let Peak { sampling, n, invert, cell } = *self.peak;
        if words_back == self.known.len() {
            let cell = cell.checked_sub((words_back * n) as u64)?;
            sampling.steps(self.window, cell, (n - 1).min(STEPS_USED), &mut self.steps);
            let squares = self.steps[1..].iter().map(|&step| f64::from(step).powi(2));
            let usual = (squares.sum::<f64>() / (self.steps.len() - 1) as f64).sqrt() as f32;
            self.known.push(self.steps[0] / if invert { -usual } else { usual });
        }
        Some(self.known[words_back])
    }
}

/// The log-odds that a word with this ratio begins with pilots.
fn evidence(ratio: f32, q: usize) -> f32 {
    // q − 1 levels, over √2 deviations of equally likely ones.
    let expected = (6.0 * (q - 1) as f32 / (q + 1) as f32).sqrt();
    let misfit = ((ratio - expected).abs() - 0.15) / 0.35;
    let odds =
        (2.0 * (q as f32).ln()).min(2.8) - if misfit < 0.0 { 0.0 } else { 0.5 * misfit * misfit };
    odds.max(-5.0)
}

/// The parity that gives so many words, and how much likelier than others it is, in nats.
fn parity_for(search: &Search, book: &Codebook, words: usize) -> Option<(usize, f32)> {
    let gives = |percent: &usize| count_words(book, PAYLOAD_LEN, *percent)[1] == words;
    match search.parity_percent {
        Some(percent) => gives(&percent).then_some((percent, 0.0)),
        None => match USUAL_PARITIES.into_iter().find(gives) {
            Some(percent) => Some((percent, if percent == USUAL_PARITIES[0] { 4.0 } else { 2.5 })),
            None => (1..=100).find(gives).map(|percent| (percent, 0.0)),
        },
    }
}

/// Adds the guesses that have at least `least_evidence`.
pub(super) fn add_guesses<S: Sample>(
    search: &Search,
    window: &Window<S>,
    peak: &Peak,
    least_evidence: f32,
    guesses: &mut Vec<Guess>,
) {
    let mut ratios = Ratios { window, peak, known: Vec::new(), steps: Vec::new() };
    for (rank, book) in search.books.iter().filter(|book| book.n() == peak.n).enumerate() {
        let data_words = count_words(book, PAYLOAD_LEN, 0)[0];
        // The evidence of the words back to each one, until that has clearly left the run.
        let (mut sums, mut greatest) = (vec![0.0], f32::MIN);
        for back in 0..data_words + LATEST {
            let Some(ratio) = ratios.get(back) else { break };
            sums.push(sums[back] + evidence(ratio, book.q()));
            greatest = if back < LATEST { sums[back + 1] } else { greatest.max(sums[back + 1]) };
            if sums[back + 1] < greatest - 2.0 * BEHIND {
                break;
            }
        }
        let runs = || {
            (0..LATEST)
                .flat_map(|after| (after + 1..sums.len()).map(move |through| (after, through)))
        };
        let is_allowed = |&(after, through): &(usize, usize)| {
            search.parity_percent.is_none() || parity_for(search, book, through - after).is_some()
        };
        let best = runs()
            .filter(is_allowed)
            .map(|(after, through)| sums[through] - sums[after])
            .fold(f32::MIN, f32::max);
        for (after, through) in runs() {
            let evidence = sums[through] - sums[after];
            if evidence >= least_evidence.max(best - BEHIND)
                && let Some((parity_percent, prior)) = parity_for(search, book, through - after)
                && let Some(first_cell) =
                    peak.cell.checked_sub(((through - 1 + data_words) * peak.n) as u64)
                && let Ok(capture) = search.known.with_samples_per_cell(peak.sampling.rate)
            {
                let capture =
                    capture.with_invert(peak.invert).with_skip(peak.sampling.place(first_cell));
                // Pilots say little of q, so each codebook's best guess gets an early turn.
                let priority = evidence - 0.8 * best + prior - 0.5 * rank as f32;
                guesses.push(Guess {
                    found: Found { codebook: book.clone(), parity_percent, capture },
                    evidence,
                    priority,
                });
            }
        }
    }
}
