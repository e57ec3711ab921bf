//! Runs numbered blocks of trials on many threads, and takes their results in order. So where a run
//! stops, and what it has counted by then, does not depend on the threads.

use core::num::NonZero;
use core::ops::ControlFlow;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{thread, vec::Vec};

/// Blocks that a thread may finish before its turn comes.
const BLOCKS_AHEAD: usize = 4;

/// When a simulation stops: at the first of the limits that are set. The default sets none, and
/// uses every core.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Limits {
    trials: Option<u64>,
    errors: Option<u64>,
    time: Option<Duration>,
    threads: usize,
}

impl Limits {
    /// Stops at exactly so many words, or pages.
    pub fn with_trials(mut self, trials: u64) -> Self {
        self.trials = Some(trials);
        self
    }

    /// Stops soon after every detector has so many word errors, or so many pages are lost.
    pub fn with_errors(mut self, errors: u64) -> Self {
        self.errors = Some(errors);
        self
    }

    /// Stops soon after so much time. Unlike the other limits, this one is not repeatable.
    pub fn with_time(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    /// Uses so many threads, up to 1,024. With 0, one for each core.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads.min(1024);
        self
    }

    /// Each thread calls a clone of `work` with block numbers and their numbers of trials. `absorb`
    /// gets the results in order, and returns the errors so far unless the run is to end.
    pub(super) fn run<T: Send>(
        &self,
        block_trials: usize,
        work: impl FnMut(u64, usize) -> T + Clone + Send,
        mut absorb: impl FnMut(T) -> ControlFlow<(), u64>,
    ) {
        let (trials, size, start) =
            (self.trials.unwrap_or(u64::MAX), block_trials as u64, Instant::now());
        let threads = NonZero::new(self.threads)
            .or(thread::available_parallelism().ok())
            .map_or(1, NonZero::get);
        thread::scope(|scope| {
            let spawn = |first: usize| {
                let (mut work, (sender, receiver)) =
                    (work.clone(), mpsc::sync_channel(BLOCKS_AHEAD));
                let mut blocks = (first as u64..trials.div_ceil(size)).step_by(threads);
                scope.spawn(move || {
                    blocks.all(|block| {
                        sender.send(work(block, size.min(trials - block * size) as usize)).is_ok()
                    })
                });
                receiver
            };
            let receivers: Vec<_> = (0..threads).map(spawn).collect();
            for result in receivers.iter().cycle().map_while(|receiver| receiver.recv().ok()) {
                let ControlFlow::Continue(errors) = absorb(result) else { break };
                if self.errors.is_some_and(|enough| errors >= enough)
                    || self.time.is_some_and(|time| start.elapsed() >= time)
                {
                    break;
                }
            }
        });
    }
}
