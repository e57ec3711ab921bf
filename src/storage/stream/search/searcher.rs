//! Tries the likeliest guesses, within a budget that grows with the samples seen.

use super::comb::{Combs, Sampling};
use super::guess::{Guess, add_guesses};
use super::options::{Found, Search};
use crate::interrupt;
use crate::storage::page::{Effort, PageCodec, count_words};
use crate::storage::stream::chain::PAYLOAD_LEN;
use crate::storage::stream::window::Window;
use crate::{Codebook, Sample};
use alloc::{vec, vec::Vec};
use std::collections::{HashMap, HashSet};

/// The samples that a search keeps: two of the longest pages at 64 samples per cell.
const HISTORY: u64 = 1 << 23;
/// It goes on by so many cells at a time, however the samples come, so that pages are met in order.
const STRIDE: u64 = 1 << 13;
/// The cells that wrong guesses may read at once, and how many samples earn one more.
const FULL_BUDGET: u64 = 1 << 21;
const SAMPLES_PER_CELL_READ: u64 = 4;
/// The nats that make a run worth a guess, and a guess worth a read. A page with few pilots gets by with
/// so many for each.
const LEAST_RUN: f32 = 11.0;
const LEAST_EVIDENCE: f32 = 17.0;
const LEAST_PER_PILOT: f32 = 1.6;
/// Noise hardly ever gives this. Weaker guesses must leave more of the budget.
const STRONG_EVIDENCE: f32 = 30.0;
/// So many of a stride's guesses get a quick read, which costs this part of a thorough one, and so many
/// then get that.
const QUICK_READS: usize = 96;
const QUICK_SHARE: u64 = 8;
const THOROUGH_READS: usize = 12;
/// A guess so many nats behind the best is not tried.
const OUTRANKED: f32 = 16.0;
const NEW_RECORD: f32 = 5.0;
const MOST_CODECS: usize = 16;
const MOST_PEAKS: usize = 2048;
const BOUNDARY_CELLS: usize = 512;
/// The cells within which a file without parity must begin.
const LONGEST_BLIND_LEAD: u64 = 1000;

pub(in crate::storage::stream) struct Searcher {
    search: Search,
    combs: Vec<Combs>,
    least_evidence: f32,
    scanned: u64,
    budget: u64,
    /// About the best priority so far.
    record: f32,
    tried: HashSet<(Found, Effort)>,
    /// Building one costs as much as a thorough read.
    codecs: HashMap<(Codebook, usize, Effort), PageCodec>,
}

/// Where a page lies, the codec that reads it, and its address.
type Hit = (Found, PageCodec, u64);

impl Searcher {
    pub(in crate::storage::stream) fn new(mut search: Search) -> Self {
        search.books.retain(|book| {
            book.is_pearson_code() && (book.n() > 2 || search.parity_percent == Some(0))
        });
        let pilots = |n: Option<usize>| {
            let books = search.books.iter().filter(|book| n.is_none_or(|n| n == book.n()));
            let fewest = books
                .filter_map(|book| Some(count_words(book, PAYLOAD_LEN, search.parity_percent?)[1]))
                .min();
            fewest.map_or(f32::MAX, |words| LEAST_PER_PILOT * words as f32)
        };
        let mut lengths = Vec::from_iter(
            search.books.iter().map(|book| book.n()).filter(|&n| pilots(Some(n)) > 0.0),
        );
        lengths.sort_unstable();
        lengths.dedup();
        let shapes =
            lengths.into_iter().flat_map(|n| search.polarities().map(move |invert| (n, invert)));
        let shapes =
            Vec::from_iter(shapes.map(|(n, invert)| (n, invert, pilots(Some(n)).min(LEAST_RUN))));
        let skip = search.known.skip();
        let samplings = search.rates().flat_map(|rate| {
            let phases = rate.min(4);
            (0..phases).map(move |phase| Sampling {
                origin: skip.saturating_add((phase * rate / phases) as u64),
                rate,
            })
        });
        Self {
            combs: samplings
                .filter(|_| !shapes.is_empty())
                .map(|sampling| Combs::new(sampling, &shapes))
                .collect(),
            least_evidence: pilots(None).min(LEAST_EVIDENCE),
            scanned: skip,
            budget: FULL_BUDGET,
            record: 0.0,
            tried: HashSet::new(),
            codecs: HashMap::new(),
            search,
        }
    }

    /// Looks for more pages of a file, from a sample on.
    pub(in crate::storage::stream) fn resume(found: &Found, from: u64) -> Self {
        Self::new(Search {
            books: [found.codebook.clone()].into(),
            parity_percent: Some(found.parity_percent),
            known: found.capture.with_skip(from),
            knows_invert: true,
            knows_samples_per_cell: true,
        })
    }

    pub(in crate::storage::stream) fn first_needed(&self) -> u64 {
        let rate = self.search.known.samples_per_cell() as u64;
        self.scanned.saturating_sub(HISTORY.max(rate << 15)).max(self.search.known.skip())
    }

    pub(in crate::storage::stream) fn run<S: Sample>(
        &mut self,
        window: &Window<S>,
        is_end: bool,
    ) -> Option<Hit> {
        if self.search.parity_percent == Some(0) {
            return self.try_every_start(window, is_end);
        }
        let stride = STRIDE * self.search.known.samples_per_cell() as u64;
        while window.end().saturating_sub(self.scanned) >= stride {
            interrupt::poll();
            if let Some(hit) = self.advance(window, stride, false) {
                return Some(hit);
            }
        }
        is_end.then(|| self.advance(window, window.end().saturating_sub(self.scanned), true))?
    }

    fn advance<S: Sample>(&mut self, window: &Window<S>, fresh: u64, is_end: bool) -> Option<Hit> {
        self.scanned += fresh;
        self.budget = (self.budget + fresh / SAMPLES_PER_CELL_READ).min(FULL_BUDGET);
        let (mut peaks, mut guesses) = (Vec::new(), Vec::new());
        self.combs
            .iter_mut()
            .for_each(|combs| combs.scan(window, self.scanned, is_end, &mut peaks));
        for peak in peaks.iter().take(MOST_PEAKS) {
            interrupt::poll();
            add_guesses(&self.search, window, peak, self.least_evidence, &mut guesses);
        }
        guesses.sort_by(|a, b| b.priority.total_cmp(&a.priority));
        let earliest = self.first_needed();
        #[allow(clippy::mutable_key_type, reason = "a codebook's hash leaves out its tables")]
        let mut distinct = HashSet::new();
        self.tried.retain(|(found, _)| found.capture.skip() >= earliest);
        let fresh = guesses.into_iter().filter_map(|mut guess| {
            guess.found.capture =
                guess.found.capture.with_skip(cell_boundary(window, &guess.found, earliest));
            distinct.insert(guess.found.clone()).then_some(guess)
        });
        let mut guesses = Vec::from_iter(fresh.take(QUICK_READS));
        let best = guesses.first()?.priority;
        guesses.retain(|guess| guess.priority >= best - OUTRANKED);
        // What was spent on false guesses must not keep out a far better one.
        if best > self.record + NEW_RECORD {
            (self.record, self.budget) = (best, self.budget.max(FULL_BUDGET / 2));
        }
        let quick = guesses.iter().map(|guess| (guess, Effort::Quick));
        let thorough = guesses.iter().take(THOROUGH_READS).map(|guess| (guess, Effort::Full));
        quick.chain(thorough).find_map(|(guess, effort)| self.try_guess(window, guess, effort))
    }

    fn try_guess<S: Sample>(
        &mut self,
        window: &Window<S>,
        Guess { found, evidence, .. }: &Guess,
        effort: Effort,
    ) -> Option<Hit> {
        if self.tried.contains(&(found.clone(), effort)) {
            return None;
        }
        let words: usize =
            count_words(&found.codebook, PAYLOAD_LEN, found.parity_percent).iter().sum();
        let cells = (words * found.codebook.n()) as u64;
        let (cost, reserve) = match (effort, *evidence >= STRONG_EVIDENCE) {
            (Effort::Quick, true) => (cells / QUICK_SHARE, 0),
            (Effort::Quick, false) => (cells / QUICK_SHARE, 7 * FULL_BUDGET / 8),
            (_, true) => (cells, FULL_BUDGET / 8),
            (_, false) => (cells, 7 * FULL_BUDGET / 8),
        };
        self.budget = self.budget.checked_sub(cost + reserve)? + reserve;
        let key = (found.codebook.clone(), found.parity_percent, effort);
        if !self.codecs.contains_key(&key) {
            self.budget = self.budget.checked_sub(cells + reserve)? + reserve;
            if self.codecs.len() == MOST_CODECS {
                self.codecs.clear();
            }
            self.codecs.insert(key.clone(), found.codec(effort)?);
        }
        self.tried.insert((found.clone(), effort));
        confirm(window, found.clone(), self.codecs.get_mut(&key)?)
    }

    /// Without parity there are no pilots to go by.
    fn try_every_start<S: Sample>(&mut self, window: &Window<S>, is_end: bool) -> Option<Hit> {
        let Search { books, known, .. } = &self.search;
        let rate = known.samples_per_cell() as u64;
        let longest =
            books.iter().map(|book| count_words(book, PAYLOAD_LEN, 0)[0] * book.n()).max()? as u64;
        if window.end() < known.skip().saturating_add((longest + LONGEST_BLIND_LEAD) * rate)
            && !is_end
        {
            return None;
        }
        self.scanned = window.end();
        // The likeliest codebook is tried far, and the others only at the very start.
        let reaches = [LONGEST_BLIND_LEAD].into_iter().chain(core::iter::repeat(0));
        let hit =
            books.iter().zip(reaches).filter(|_| self.budget > 0).find_map(|(book, reach)| {
                let found = Found { codebook: book.clone(), parity_percent: 0, capture: *known };
                let mut codec = found.codec(Effort::Quick)?;
                let leads = (0..=reach * rate).step_by(rate.div_ceil(2) as usize);
                leads
                    .flat_map(|lead| self.search.polarities().map(move |invert| (lead, invert)))
                    .find_map(|(lead, invert)| {
                        let capture =
                            known.with_skip(known.skip().saturating_add(lead)).with_invert(invert);
                        confirm(window, Found { capture, ..found.clone() }, &mut codec)
                    })
            });
        self.budget = 0;
        hit
    }
}

fn confirm<S: Sample>(window: &Window<S>, found: Found, codec: &mut PageCodec) -> Option<Hit> {
    let samples =
        window.get(found.capture.skip(), codec.cells_per_page() * found.capture.samples_per_cell());
    let address = found.capture.read_page(codec, samples).ok()?.link.address;
    Some((found.clone(), found.codec(Effort::Full)?, address))
}

/// The start, within half a cell of the guess, at which the cells' means step the most.
fn cell_boundary<S: Sample>(window: &Window<S>, found: &Found, earliest: u64) -> u64 {
    let (guess, rate) = (found.capture.skip(), found.capture.samples_per_cell());
    let starts = guess.saturating_sub(rate as u64 / 2).max(earliest)..=guess + rate as u64 / 2;
    let samples = window
        .get(*starts.start(), (BOUNDARY_CELLS + 1) * rate)
        .iter()
        .map(|sample| sample.exact_value());
    let mut sums = vec![0.0];
    samples.for_each(|sample| {
        sums.push(sums[sums.len() - 1] + if sample.is_finite() { sample } else { 0.0 })
    });
    let energy = |lead: usize| {
        let edges = Vec::from_iter(sums.iter().skip(lead).step_by(rate).take(BOUNDARY_CELLS));
        edges.windows(3).map(|edges| (edges[2] - 2.0 * edges[1] + edges[0]).abs()).sum::<f64>()
    };
    let energies = starts.enumerate().map(|(lead, start)| (start, energy(lead)));
    energies.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(guess, |best| best.0)
}
