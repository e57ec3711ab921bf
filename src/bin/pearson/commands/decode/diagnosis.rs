//! A short search for the flags that would have worked.

use pearson_codes::Sample;
use pearson_codes::storage::stream::{Found, Receiver, Report, Search};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

/// How long a failed decode searches for better flags, which keeps the delay under a second. Longer would find more,
/// and keep the user waiting for the error.
pub(super) const PATIENCE: Duration = Duration::from_millis(850);
/// The same limit after `--search`, which leaves little to try.
pub(super) const PATIENCE_AFTER_SEARCH: Duration = Duration::from_millis(150);
/// The most samples, roughly, that are kept for that search. More would find a later start, and take more memory.
const KEPT_SAMPLES: usize = 1 << 23;

/// The input's first blocks.
#[derive(Default)]
pub(super) struct Start<S> {
    blocks: Vec<Vec<S>>,
    samples: usize,
    is_cut: bool,
}

impl<S: Sample> Start<S> {
    pub(super) fn keep(&mut self, block: Vec<S>, so_far: &Report) {
        self.is_cut |= self.samples >= KEPT_SAMPLES || so_far.pages > 1 && self.samples > 0;
        if !self.is_cut {
            self.samples += block.len();
            self.blocks.push(block);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.samples == 0
    }

    /// Runs the searches side by side until one finds a page, or `patience` runs out. The first also gets the samples
    /// that have not been read yet. The threads are not joined, since those may never come.
    pub(super) fn search(
        self,
        rest: impl Iterator<Item = Vec<S>> + Send + 'static,
        searches: Vec<Search>,
        patience: Duration,
    ) -> Option<Found> {
        let (mut rest, blocks) = ((!self.is_cut).then_some(rest), Arc::new(self.blocks));
        let ((tell, findings), deadline) = (mpsc::channel(), Instant::now() + patience);
        for search in searches {
            let (blocks, rest, tell) = (Arc::clone(&blocks), rest.take(), tell.clone());
            let samples = (0..blocks.len())
                .map(move |index| blocks[index].clone())
                .chain(rest.into_iter().flatten());
            let _ = thread::Builder::new()
                .spawn(move || find(search, samples).map(|found| tell.send(found)));
        }
        drop(tell);
        let next =
            || findings.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
        // A clean first page reads without its parity too, so a finding without parity waits for a better one.
        let first = next()?;
        if first.parity_percent > 0 { Some(first) } else { next().or(Some(first)) }
    }
}

fn find<S: Sample>(search: Search, blocks: impl Iterator<Item = Vec<S>>) -> Option<Found> {
    let mut receiver = Receiver::searching(search);
    for samples in blocks {
        receiver.push(&samples, &mut io::sink()).ok()?;
        if let Some(found) = &receiver.report().found {
            return Some(found.clone());
        }
    }
    receiver.finish(&mut io::sink()).ok()?.found
}
