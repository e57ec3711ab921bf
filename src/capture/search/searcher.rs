//! Tries the likeliest guesses, within a budget that grows with the samples seen.

use super::guess::{Guesswork, PageGuess};
use super::options::Search;
use super::tracks::Tracks;
use crate::capture::grid::read_page;
use crate::capture::timing::Timing;
use crate::capture::window::Window;
use crate::interrupt;
use crate::storage::stream::{Found, PAYLOAD_LEN};
use crate::storage::{Ecc, Effort, PageCodec, count_words};
use crate::{Codebook, Sample};
use alloc::vec::Vec;
use std::collections::{HashMap, HashSet};

// `stream::a_search_finds_the_file_in_full` and `clocks::a_search_finds_every_clean_file_in_full` count the files that
// the limits below lose.
/// The samples that a search keeps: two of the longest pages at 64 samples per cell.
const HISTORY: u64 = 1 << 23;
/// The cells scanned at a time, however the samples come, so that pages are met in order. More mix the guesses of
/// several pages, and fewer split those of one.
const STRIDE: u64 = 1 << 13;
/// The budget, in cells read, for wrong guesses, and the samples that earn one more cell. A larger budget spends longer
/// on noise; a smaller one can be used up before the true page comes.
const FULL_BUDGET: u64 = 1 << 21;
const SAMPLES_PER_CELL_READ: u64 = 4;
/// The nats that make a run worth a guess, and a guess worth a read. A page with few pilots needs only
/// `LEAST_PER_PILOT` for each. Lower limits spend the budget on noise; higher ones miss short or noisy runs.
const LEAST_RUN: f32 = 11.0;
const LEAST_EVIDENCE: f32 = 17.0;
const LEAST_PER_PILOT: f32 = 1.6;
/// The evidence, in nats, that noise hardly ever gives. Weaker guesses must leave more of the budget, so a lower limit
/// lets noise drain it, and a higher one starves true guesses.
const STRONG_EVIDENCE: f32 = 30.0;
/// The guesses of a stride that get a quick read, the quick reads that cost as much as a thorough one, and the guesses
/// that then get a thorough read. More reads drain the budget; fewer miss a true guess that ranks low.
const QUICK_READS: usize = 96;
const QUICK_SHARE: u64 = 8;
const THOROUGH_READS: usize = 12;
/// The nats behind the best at which a guess is not tried. Fewer can drop the true one; more cost reads.
const OUTRANKED: f32 = 16.0;
/// The nats by which a guess must beat the record to refill half the budget. Fewer let noise refill it; more leave the
/// true page without a read.
const NEW_RECORD: f32 = 5.0;
/// The most codecs that are cached. More take memory; fewer spend the budget on rebuilding them.
const MOST_CODECS: usize = 16;
/// The most peaks of a track that are followed up in a stride. More spend longer on junk; fewer can drop the true one.
const MOST_PEAKS: usize = 2048;
/// The cells within which a file without parity must begin. Each costs up to two reads in each polarity.
const LONGEST_BLIND_LEAD: u64 = 1000;

pub(in crate::capture) struct Searcher {
    search: Search,
    tracks: Tracks,
    guesswork: Guesswork,
    scanned: u64,
    budget: u64,
    /// The priority of the best guess that has refilled the budget.
    record: f32,
    tried: HashSet<(Found, Effort)>,
    /// The codecs are cached, since building one costs as much as a thorough read.
    codecs: HashMap<(Codebook, usize, Effort), PageCodec>,
}

/// Where a page lies, the codec that reads it, and its address.
type Hit = (Found, PageCodec, u64);

impl Searcher {
    pub(in crate::capture) fn new(mut search: Search) -> Self {
        search.books.retain(|book| {
            book.is_pearson_code() && (book.n() > 2 || search.parity_percent == Some(0))
        });
        // The evidence that the pilots of the page with the fewest must give.
        let pilots = |n: Option<usize>| {
            let books = search.books.iter().filter(|book| n.is_none_or(|n| n == book.n()));
            let fewest = books.map(|book| search.fewest_parity_words(book)).min();
            fewest.map_or(0.0, |words| LEAST_PER_PILOT * words as f32)
        };
        let mut lengths = Vec::from_iter(search.books.iter().map(|book| book.n()));
        lengths.sort_unstable();
        lengths.dedup();
        let least_runs = lengths.into_iter().map(|n| (n, pilots(Some(n)).min(LEAST_RUN)));
        let shapes = Vec::from_iter(
            least_runs
                .filter(|&(_, nats)| nats > 0.0)
                .flat_map(|(n, nats)| search.polarities().map(move |invert| (n, invert, nats))),
        );
        let least_evidence =
            search.parity_percent.map_or(LEAST_EVIDENCE, |_| pilots(None).min(LEAST_EVIDENCE));
        Self {
            tracks: Tracks::new(&search, shapes),
            guesswork: Guesswork::new(&search, least_evidence),
            scanned: search.known.skip(),
            budget: FULL_BUDGET,
            record: 0.0,
            tried: HashSet::new(),
            codecs: HashMap::new(),
            search,
        }
    }

    /// Looks for more pages of a file, from a sample on.
    pub(in crate::capture) fn resume(found: &Found, from: u64) -> Self {
        Self::new(Search {
            books: [found.codebook.clone()].into(),
            parity_percent: Some(found.parity_percent),
            known: found.capture.with_skip(from),
            knows_invert: true,
            knows_rate: true,
        })
    }

    pub(in crate::capture) fn first_needed(&self) -> u64 {
        let rate = self.search.known.samples_per_cell() as u64;
        self.scanned.saturating_sub(HISTORY.max(rate << 15)).max(self.search.known.skip())
    }

    pub(in crate::capture) fn run<S: Sample>(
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
        self.tracks.renew(window, self.scanned, is_end);
        let mut guesses = Vec::new();
        for track in &mut self.tracks.all {
            for peak in track.scan(window, self.scanned, is_end).iter().take(MOST_PEAKS) {
                interrupt::poll();
                self.guesswork.add(&self.search, (window, track), peak, &mut guesses);
            }
        }
        if guesses.iter().any(|guess| guess.has_header) {
            guesses.retain(|guess| guess.has_header);
        }
        guesses.sort_by(|a, b| b.priority.total_cmp(&a.priority));
        let earliest = self.first_needed();
        self.tried.retain(|(found, _)| found.capture.skip() >= earliest);
        #[allow(clippy::mutable_key_type, reason = "a codebook's hash leaves out its tables")]
        let mut distinct = HashSet::new();
        guesses.retain(|PageGuess { book, parity_percent, invert, timing, .. }| {
            let place = [timing.clock.origin, timing.clock.rate].map(f64::to_bits);
            let start = timing.before(count_words(book, PAYLOAD_LEN, 0)[0] * book.n()).clock.origin;
            start > earliest as f64 - 64.0 * timing.clock.rate
                && distinct.insert((book.clone(), *parity_percent, *invert, place))
        });
        guesses.truncate(QUICK_READS);
        let best = guesses.first()?.priority;
        guesses.retain(|guess| guess.priority >= best - OUTRANKED);
        // What was spent on false guesses must not keep out a far better one.
        if best > self.record + NEW_RECORD || guesses[0].has_header {
            (self.record, self.budget) = (best.max(self.record), self.budget.max(FULL_BUDGET / 2));
        }
        let quick = guesses.iter().map(|guess| (guess, Effort::Quick));
        let thorough = guesses.iter().take(THOROUGH_READS).map(|guess| (guess, Effort::Full));
        quick.chain(thorough).find_map(|(guess, effort)| self.try_guess(window, guess, effort))
    }

    fn try_guess<S: Sample>(
        &mut self,
        window: &Window<S>,
        PageGuess { book, parity_percent, invert, timing, evidence, .. }: &PageGuess,
        effort: Effort,
    ) -> Option<Hit> {
        let [data, parity] =
            count_words(book, PAYLOAD_LEN, *parity_percent).map(|words| words * book.n());
        let cells = (data + parity) as u64;
        let (cost, reserve) = match (effort, *evidence >= STRONG_EVIDENCE) {
            (Effort::Quick, true) => (cells / QUICK_SHARE, 0),
            (Effort::Quick, false) => (cells / QUICK_SHARE, 7 * FULL_BUDGET / 8),
            (_, true) => (cells, FULL_BUDGET / 8),
            (_, false) => (cells, 7 * FULL_BUDGET / 8),
        };
        let left = self.budget.checked_sub(cost + reserve)? + reserve;
        let capture = timing.back(window, data, self.first_needed())?.with_invert(*invert);
        let found = Found { codebook: book.clone(), parity_percent: *parity_percent, capture };
        if self.tried.contains(&(found.clone(), effort)) {
            return None;
        }
        self.budget = left;
        let key = (found.codebook.clone(), found.parity_percent, effort);
        if !self.codecs.contains_key(&key) {
            self.budget = self.budget.checked_sub(cells + reserve)? + reserve;
            if self.codecs.len() == MOST_CODECS {
                self.codecs.clear();
            }
            self.codecs.insert(key.clone(), codec_for(&found, effort)?);
        }
        self.tried.insert((found.clone(), effort));
        confirm(window, found, self.codecs.get_mut(&key)?)
    }

    /// Tries a read at every start, since without parity there are no pilots to go by.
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
                let mut codec = codec_for(&found, Effort::Quick)?;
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
    let run = Timing::of(found.capture).advance(window, codec.cells_per_page());
    let address = read_page(codec, window, &run, found.capture.invert()).ok()?.link.address;
    let codec = codec_for(&found, Effort::Full)?;
    Some((found, codec, address))
}

/// A codec for what was found, which reads both parity schemes if it can.
fn codec_for(found: &Found, effort: Effort) -> Option<PageCodec> {
    let builder = PageCodec::builder()
        .codebook(&found.codebook)
        .parity_percent(found.parity_percent)
        .effort(effort);
    Ecc::ALL.iter().rev().find_map(|&ecc| builder.clone().ecc(ecc).build().ok())
}
