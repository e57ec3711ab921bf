//! From a run of pilots to guesses at the page that ends in it.

use super::comb::Peak;
use super::header::HeaderTest;
use super::options::Search;
use super::track::Track;
use crate::capture::aperture::Aperture;
use crate::capture::timing::Timing;
use crate::capture::window::Window;
use crate::detect::{Guesser, Guesses};
use crate::memory::Workspace;
use crate::storage::count_words;
use crate::storage::stream::PAYLOAD_LEN;
use crate::{Codebook, Sample};
use alloc::{vec, vec::Vec};

// `stream::a_search_finds_the_file_in_full` and `clocks::a_search_finds_every_clean_file_in_full` try these constants.
/// The most words between a run's end and its peak. Fewer miss the true end; more add false guesses.
const LATEST: usize = 16;
/// The steps that give a word's root-mean-square step. Fewer make its ratio noisy, and more take longer.
const STEPS_USED: usize = 48;
/// The nats behind its codebook's best at which a guess is dropped. Fewer can drop the true one; more cost reads.
const BEHIND: f32 = 11.0;
/// Pilots say little of q, so a guess loses `PER_NOISE` nats for each level of misfit, up to the misfit `NO_FIT` that
/// any samples show. Less tries the wrong q first; more buries unequal levels.
const PER_NOISE: f32 = 100.0;
const NO_FIT: f32 = 0.22;
/// The weight of ln(evidence) in a priority. Pilots also show at twice their spacing with half the evidence, which this
/// puts seven nats behind. Less tries that spacing too soon; more buries short runs.
const PER_LOG_EVIDENCE: f32 = 10.0;
/// The evidence of a header that passes its test, in nats: about ln 2⁴⁴, from the odds against a chance pass.
const HEADER_EVIDENCE: f32 = 30.0;
/// The parities that people choose, the likeliest first.
const USUAL_PARITIES: [usize; 12] = [12, 25, 50, 6, 10, 20, 15, 30, 40, 100, 5, 75];
/// The log prior odds of the likeliest parity against an unusual one. More buries unusual parities, and less wastes
/// reads on them.
const USUAL: f32 = 4.0;

pub(super) struct PageGuess {
    pub(super) book: Codebook,
    pub(super) parity_percent: usize,
    pub(super) invert: bool,
    /// The timing that begins with the first parity word.
    pub(super) timing: Timing,
    /// The log-odds that its parity words begin with pilots.
    pub(super) evidence: f32,
    pub(super) has_header: bool,
    /// Guesses of higher priority are tried sooner.
    pub(super) priority: f32,
}

/// The first steps of the words before a peak, each over its word's root-mean-square step.
struct StepRatios<'a> {
    track: &'a Track,
    peak: &'a Peak,
    known: Vec<f32>,
}

impl StepRatios<'_> {
    fn get(&mut self, words_back: usize) -> Option<f32> {
        let Peak { n, invert, cell } = *self.peak;
        if words_back == self.known.len() {
            let steps = self
                .track
                .steps(cell.checked_sub((words_back * n) as u64)?, (n - 1).min(STEPS_USED));
            let (first, others) = steps.split_first().unwrap_or((&0.0, &[]));
            let squares = others.iter().map(|step| (step / first).powi(2));
            let ratio = first.signum() / (squares.sum::<f64>() / others.len() as f64).sqrt();
            self.known.push(if invert { -ratio } else { ratio } as f32);
        }
        Some(self.known[words_back])
    }

    /// The cumulative evidence of the words, going back from the peak until the sum has clearly left the run.
    fn sums(&mut self, book: &Codebook, most_words: usize) -> Vec<f32> {
        let (mut sums, mut greatest, evidence) = (vec![0.0], f32::MIN, evidence(book));
        for back in 0..most_words {
            let Some(ratio) = self.get(back) else { break };
            sums.push(sums[back] + evidence(ratio));
            greatest = if back < LATEST { sums[back + 1] } else { greatest.max(sums[back + 1]) };
            if sums[back + 1] < greatest - 2.0 * BEHIND {
                break;
            }
        }
        sums
    }
}

/// A function from a word's step ratio to the log-odds that the word begins with pilots.
fn evidence(book: &Codebook) -> impl Fn(f32) -> f32 {
    // Parity words spread a power of two levels over the range, and pilots step by all of it.
    let (q, levels) = (book.q() as f32, (1 << book.q().ilog2()) as f32);
    let expected = (6.0 * (levels - 1.0) / (levels + 1.0)).sqrt();
    // The variance allows for unequal levels, for chance in the word's other steps, and for a noise of 0.2 levels.
    let variance = 0.03
        + expected * expected * (0.45 / book.n().min(STEPS_USED) as f32 + 0.08 / (q - 1.0).powi(2));
    let (log_variance, most) = (variance.ln(), (2.0 * q.ln()).min(2.8));
    move |ratio| {
        // The last words may hold nothing but their pilots, so no ratio is too great. In data the ratio is Gaussian.
        let ratio = ratio.clamp(0.0, expected);
        let odds = 0.5 * (ratio * ratio - (expected - ratio).powi(2) / variance - log_variance);
        if ratio.is_nan() { -5.0 } else { odds.clamp(-5.0, most) }
    }
}

/// The parity, in percent, that gives this number of parity words, and its log prior odds in nats.
fn parity_for(search: &Search, book: &Codebook, words: usize) -> Option<(usize, f32)> {
    let gives = |percent: &usize| count_words(book, PAYLOAD_LEN, *percent)[1] == words;
    match search.parity_percent {
        Some(percent) => gives(&percent).then_some((percent, 0.0)),
        None => match USUAL_PARITIES.into_iter().find(gives) {
            Some(percent) => {
                Some((percent, if percent == USUAL_PARITIES[0] { USUAL } else { 2.5 }))
            }
            None => (1..=100).find(gives).map(|percent| (percent, 0.0)),
        },
    }
}

/// The median noise of the words before a timing begins, if they were the codebook's.
fn noise<S: Sample>(book: &Codebook, timing: Timing, invert: bool, window: &Window<S>) -> f32 {
    let words = (512 / book.n()).max(1);
    let run = timing.before(words * book.n());
    let cells = Aperture::best(&run, window).values(window, &run, invert);
    let mut noises = vec![0.0; words];
    let out = Guesses { cells: &mut vec![0; cells.len()], noise: &mut noises, residuals: &mut [] };
    Guesser::new(book).guess(&&cells[..], 0, out, &mut Workspace::default());
    noises.select_nth_unstable_by(words / 2, f32::total_cmp).1.min(NO_FIT)
}

/// Some words before a peak that may be a page's parity.
#[derive(Clone, Copy)]
struct Pilots {
    evidence: f32,
    /// The numbers of words back from the peak to the run's end, and to its first word.
    after: usize,
    through: usize,
}

/// Makes guesses from peaks.
pub(super) struct Guesswork {
    least_evidence: f32,
    /// A header test for each of the search's codebooks.
    headers: Vec<HeaderTest>,
}

impl Guesswork {
    pub(super) fn new(search: &Search, least_evidence: f32) -> Self {
        Self { least_evidence, headers: search.books.iter().map(HeaderTest::new).collect() }
    }

    pub(super) fn add<S: Sample>(
        &mut self,
        search: &Search,
        (window, track): (&Window<S>, &Track),
        peak: &Peak,
        guesses: &mut Vec<PageGuess>,
    ) {
        if !track.suits(peak.cell.saturating_sub((LATEST * peak.n) as u64)) {
            return;
        }
        let going_back = |words: usize| peak.cell.checked_sub((words * peak.n) as u64);
        let mut ratios = StepRatios { track, peak, known: Vec::new() };
        let (first, mut strongest) = (guesses.len(), 1.0_f32);
        let books =
            search.books.iter().zip(&mut self.headers).filter(|(book, _)| book.n() == peak.n);
        for (rank, (book, header)) in books.enumerate() {
            let data_words = count_words(book, PAYLOAD_LEN, 0)[0];
            let mut runs = runs(search, book, &ratios.sums(book, data_words + LATEST));
            // The latest start lies among the data, so if that does not fit the levels, none does.
            let long = runs
                .iter()
                .filter(|run| run.through - run.after >= search.fewest_parity_words(book));
            let mut starts = Vec::from_iter(long.map(|run| run.through));
            starts.dedup();
            let mut tested = starts.into_iter().map_while(|through| {
                let steps = track.steps(going_back(through - 1 + data_words)?, header.cells() - 1);
                Some((header.passes(steps, peak.invert)?, through))
            });
            let confirmed = tested.find(|&(passes, _)| passes);
            if let Some((_, through)) = confirmed {
                runs.retain(|run| run.through == through);
                runs.iter_mut().for_each(|run| run.evidence += HEADER_EVIDENCE);
            }
            let Some(&best) = runs.iter().max_by(|a, b| a.evidence.total_cmp(&b.evidence)) else {
                continue;
            };
            let mut misfit = None;
            for Pilots { evidence, after, through } in runs {
                if evidence >= (self.least_evidence - USUAL).max(best.evidence - BEHIND)
                    && let Some((parity_percent, prior)) = parity_for(search, book, through - after)
                    && evidence + prior >= self.least_evidence
                    && let Some(timing) =
                        going_back(through - 1).and_then(|cell| track.timing_at(cell))
                {
                    let misfit =
                        *misfit.get_or_insert_with(|| noise(book, timing, peak.invert, window));
                    let priority =
                        evidence - best.evidence + prior - 0.5 * rank as f32 - PER_NOISE * misfit;
                    let (book, invert, has_header) =
                        (book.clone(), peak.invert, confirmed.is_some());
                    guesses.push(PageGuess {
                        book,
                        parity_percent,
                        invert,
                        timing,
                        evidence,
                        has_header,
                        priority,
                    });
                    strongest = strongest.max(best.evidence);
                }
            }
        }
        guesses[first..]
            .iter_mut()
            .for_each(|guess| guess.priority += PER_LOG_EVIDENCE * strongest.ln());
    }
}

/// The runs that the search's parity allows and that are not far behind the best, the latest start first.
fn runs(search: &Search, book: &Codebook, sums: &[f32]) -> Vec<Pilots> {
    let all = (1..sums.len()).flat_map(|through| {
        (0..LATEST.min(through)).map(move |after| Pilots {
            evidence: sums[through] - sums[after],
            after,
            through,
        })
    });
    let words = search.parity_percent.map(|percent| count_words(book, PAYLOAD_LEN, percent)[1]);
    let allowed = all.filter(|run| words.is_none_or(|words| words == run.through - run.after));
    let best = allowed.clone().map(|run| run.evidence).fold(f32::MIN, f32::max);
    allowed.filter(|run| run.evidence > (best - 3.0 * BEHIND).max(0.0)).collect()
}
