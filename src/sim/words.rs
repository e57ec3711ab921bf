use super::baseline::read_by_thresholds;
use super::mismatch::Mismatch;
use super::own::Own;
use super::random::Random;
use super::{Channel, DetectorKind, Limits, Scheme, SimError, WordCounts};
use crate::interrupt;
use crate::storage::PageCodec;
use crate::{Detector, Error, SoftDetector};
use core::ops::{ControlFlow, Range};
use core::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{vec, vec::Vec};

/// The words that are unranked between two polls. More would delay a stop, and fewer would shorten the ranker's
/// batches.
const UNRANKED_AT_ONCE: usize = 256;
/// The cells in a block, which is one thread's job and takes about a millisecond. Larger blocks overshoot a limit on
/// errors by more, which `counts_depend_on_the_seed_and_not_on_the_threads` bounds, and smaller ones spend more on the
/// pool. Each block has its own random stream, so a change alters every seeded count.
const BLOCK_CELLS: usize = 1 << 16;
/// The time that a piece of a block should take. Longer delays a stop, and shorter cuts slow blocks into more batches.
const LONGEST_PIECE: Duration = Duration::from_millis(25);
/// The most cells that a detector learns from at a time, which bounds each thread's buffers.
const MAX_LEARNED_CELLS: usize = 1 << 22;

/// Sends uniformly drawn words through a channel, and shows the same samples to several detectors.
///
/// ```
/// use pearson_codes::Codebook;
/// use pearson_codes::sim::{Channel, DetectorKind, Limits, Scheme, WordSimulation};
///
/// let scheme = Scheme::from(&Codebook::optimal(8, 64)?);
/// let channel = Channel::gaussian(0.1)?.with_gain(0.8..=1.2)?;
/// let simulation = WordSimulation::new(&scheme, &channel, &[DetectorKind::Pearson, DetectorKind::Threshold])?;
/// let counts = simulation.run(1, &Limits::default().with_trials(1000));
/// assert!(counts[0].word_errors < 5 && counts[1].word_errors > 500);
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone, Debug)]
pub struct WordSimulation {
    scheme: Scheme,
    channel: Channel,
    kinds: Vec<DetectorKind>,
    exact: Option<Detector>,
    /// The detectors for `Learned` and `Adaptive`, and the number of words that they learn from at a time.
    soft: Option<([SoftDetector; 2], usize)>,
    /// The thresholds for `Calibrated` and `Recalibrated`.
    thresholds: [Vec<f64>; 2],
}

/// One block's words. Samples are in double precision, so that no offset costs them a digit that matters.
#[derive(Clone, Default)]
struct WordBlock {
    sent: Vec<u8>,
    samples: Vec<f64>,
    truths: Vec<Mismatch>,
    read: Vec<u8>,
    llrs: Vec<f32>,
    /// The words in the next piece, adapted so that a piece takes about `LONGEST_PIECE`.
    piece: usize,
}

impl WordSimulation {
    /// Sets up the comparison.
    ///
    /// # Errors
    ///
    /// [`SimError::UnsuitableDetector`], or [`SimError::Codec`] for exact detection of a code that
    /// is not a Pearson code; [`SimError::Measurements`] if the channel has too few levels;
    /// [`SimError::Clocked`] if it has a clock.
    pub fn new(
        scheme: &Scheme,
        channel: &Channel,
        detectors: &[DetectorKind],
    ) -> Result<Self, SimError> {
        let channel = channel.for_cells(scheme.q)?;
        detectors.iter().try_for_each(|kind| kind.check(scheme))?;
        scheme.book.iter().try_for_each(|book| book.ranker().prepare()).map_err(Error::from)?;
        let exact = scheme.book.as_ref().filter(|_| detectors.contains(&DetectorKind::Pearson));
        let soft = scheme.book.as_ref().filter(|_| detectors.iter().any(|kind| kind.learns()));
        let soft = soft.map(|book| {
            let plain = SoftDetector::new(book)?;
            Ok::<_, Error>((
                [plain.clone(), plain.with_adaptive(true)],
                PageCodec::usual_words(book),
            ))
        });
        let thresholds = [DetectorKind::Calibrated, DetectorKind::Recalibrated].map(|kind| {
            let is_now = kind == DetectorKind::Recalibrated;
            if detectors.contains(&kind) {
                channel.best_thresholds(scheme.q, is_now)
            } else {
                Vec::new()
            }
        });
        Ok(Self {
            thresholds,
            soft: soft.transpose()?,
            exact: exact.map(Detector::new).transpose()?,
            scheme: scheme.clone(),
            channel,
            kinds: detectors.to_vec(),
        })
    }

    /// Makes the detectors that [learn](DetectorKind::learns) do so from `words` words at a time, in place of a default
    /// page's worth.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] unless that is at least one word and at most 2²² cells.
    pub fn with_block(mut self, words: usize) -> Result<Self, SimError> {
        Error::check_range("block", words, 1, MAX_LEARNED_CELLS / self.scheme.n)?;
        self.soft = self.soft.map(|(reader, _)| (reader, words));
        Ok(self)
    }

    /// Runs until a limit is reached, and returns each detector's counts.
    #[must_use]
    pub fn run(&self, seed: u64, limits: &Limits) -> Vec<WordCounts> {
        self.run_with_progress(seed, limits, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). `progress` sees the counts so far, often, and may end the run.
    pub fn run_with_progress(
        &self,
        seed: u64,
        limits: &Limits,
        mut progress: impl FnMut(&[WordCounts]) -> ControlFlow<()>,
    ) -> Vec<WordCounts> {
        let (mut simulation, mut block) = (self.clone(), WordBlock::default());
        let work = move |number, words, must_stop: &_| {
            simulation.run_block(
                &mut Random::new(seed, number),
                words,
                &mut block,
                must_stop,
                &mut Own::default(),
            )
        };
        let mut totals = vec![WordCounts::default(); self.kinds.len()];
        limits.run(self.drawn(BLOCK_CELLS / self.scheme.n), work, |counts| {
            let errors = add(&mut totals, counts.unwrap_or_default());
            progress(&totals).map_continue(|()| errors)
        });
        totals
    }

    /// Not part of the interface: as [`run`](Self::run), on this thread, with a channel or more detectors of the
    /// caller's own. Each detector gives a level for each sample.
    #[doc(hidden)]
    pub fn run_own(&self, seed: u64, limits: &Limits, mut own: Own) -> Vec<WordCounts> {
        let (mut simulation, mut block) = (self.clone(), WordBlock::default());
        let mut totals = vec![WordCounts::default(); self.kinds.len() + own.detectors.len()];
        limits.run_here(self.drawn(BLOCK_CELLS / self.scheme.n), |number, words| {
            // The caller's functions get whole blocks, so that their calls do not depend on timing.
            block.piece = usize::MAX / 4;
            let random = &mut Random::new(seed, number);
            add(
                &mut totals,
                simulation.run_block(random, words, &mut block, &AtomicBool::new(false), &mut own),
            )
        });
        totals
    }

    /// The words to draw so that `words` can be counted. Detectors that learn always get whole blocks.
    fn drawn(&self, words: usize) -> usize {
        words.next_multiple_of(self.soft.as_ref().map_or(1, |(_, block)| *block))
    }

    /// Works through a block in pieces, which the counts do not depend on.
    fn run_block(
        &mut self,
        random: &mut Random,
        words: usize,
        block: &mut WordBlock,
        must_stop: &AtomicBool,
        own: &mut Own,
    ) -> Vec<WordCounts> {
        let (n, drawn) = (self.scheme.n, self.drawn(words));
        block.sent.resize(drawn * n, 0);
        let mut ranks = self.scheme.draw(random, &mut block.sent);
        let (mut totals, mut done) =
            (vec![WordCounts::default(); self.kinds.len() + own.detectors.len()], 0);
        while done == 0 || done < words && !must_stop.load(Ordering::Relaxed) {
            // Stages would begin anew in each piece.
            let piece = if self.channel.stages().is_empty() { block.piece.max(1) } else { drawn };
            let (end, start) = (drawn.min(done + self.drawn(piece)), Instant::now());
            if let Some(book) = &self.scheme.book {
                let ranks = ranks[done * book.width()..end * book.width()]
                    .chunks_mut(UNRANKED_AT_ONCE * book.width());
                for (ranks, words) in
                    ranks.zip(block.sent[done * n..end * n].chunks_mut(UNRANKED_AT_ONCE * n))
                {
                    interrupt::poll();
                    book.ranker().unrank(ranks, words, &mut Default::default());
                }
            }
            let counts =
                self.run_piece(random, block, done * n..end * n, end.min(words) - done, own);
            add(&mut totals, counts);
            block.piece = if start.elapsed() < LONGEST_PIECE {
                drawn.min(2 * block.piece + 1)
            } else {
                block.piece / 2
            };
            done = end;
        }
        totals
    }

    /// Sends these cells, and counts the errors in their first `words` words.
    fn run_piece(
        &mut self,
        random: &mut Random,
        block: &mut WordBlock,
        cells: Range<usize>,
        words: usize,
        own: &mut Own,
    ) -> Vec<WordCounts> {
        let (n, WordBlock { sent, samples, truths, read, llrs, .. }) = (self.scheme.n, block);
        let (channel, sent) = (&self.channel, &sent[cells]);
        samples.resize(sent.len(), 0.0);
        read.resize(sent.len(), 0);
        truths.clear();
        let note = &mut |truth| truths.push(truth);
        channel.read_words(n, sent, random, samples, |value| channel.digitise(value), note);
        own.channel.iter_mut().for_each(|channel| channel(sent, samples));

        let counts = self.kinds.iter().map(|&kind| {
            match (kind, &mut self.exact, &mut self.soft) {
                (DetectorKind::Pearson, Some(exact), _) => exact.detect_readable(samples, read),
                (_, _, Some((both, words))) if kind.learns() => {
                    let soft = &mut both[usize::from(kind == DetectorKind::Adaptive)];
                    for (samples, read) in
                        samples.chunks(*words * n).zip(read.chunks_mut(*words * n))
                    {
                        llrs.resize(read.len() * soft.llrs_per_cell(), 0.0);
                        soft.read_into(samples, read, llrs).expect("the buffers hold whole words");
                    }
                }
                (DetectorKind::Calibrated | DetectorKind::Recalibrated, ..) => {
                    let thresholds =
                        &self.thresholds[usize::from(kind == DetectorKind::Recalibrated)];
                    read_by_thresholds(&self.scheme, thresholds, samples, read);
                }
                _ => {
                    for (index, ((samples, &truth), word)) in
                        samples.chunks(n).zip(&*truths).zip(read.chunks_mut(n)).enumerate()
                    {
                        interrupt::poll_at(index, n);
                        kind.read(&self.scheme, samples, truth, word);
                    }
                }
            }
            count_errors(&self.scheme, &sent[..words * n], read)
        });
        let mut counts = Vec::from_iter(counts);
        for detector in &mut own.detectors {
            let levels = Vec::from_iter(detector(samples).into_iter().map(|level| level as u8));
            counts.push(count_errors(&self.scheme, &sent[..words * n], &levels));
        }
        counts
    }
}

/// Adds the counts to the totals, and returns the fewest word errors that any detector has.
fn add(totals: &mut [WordCounts], counts: Vec<WordCounts>) -> u64 {
    totals.iter_mut().zip(counts).for_each(|(total, counts)| *total += counts);
    totals.iter().map(|counts| counts.word_errors).min().unwrap_or(u64::MAX)
}

fn count_errors(scheme: &Scheme, sent: &[u8], read: &[u8]) -> WordCounts {
    let (n, symbols) = (scheme.n, sent.len() as u64);
    let words = symbols / n as u64;
    let mut counts = WordCounts {
        words,
        symbols,
        bits: words * scheme.bits_per_word() as u64,
        ..WordCounts::default()
    };
    for (sent, read) in sent.chunks(n).zip(read.chunks(n)).filter(|(sent, read)| sent != read) {
        interrupt::poll_at(counts.word_errors as usize, n * scheme.q);
        let symbols = sent.iter().zip(read).filter(|(a, b)| a != b).count() as u64;
        let bits = scheme.bit_errors(sent, read);
        counts.word_errors += 1;
        counts.symbol_errors += symbols;
        counts.symbol_error_squares += symbols * symbols;
        counts.bit_errors += bits;
        counts.bit_error_squares += bits * bits;
    }
    counts
}
