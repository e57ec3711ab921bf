//! Runs numbered blocks of trials on many threads, and takes their results in order. So where a run
//! stops, and what it has counted by then, does not depend on the threads.

use crate::interrupt;
use core::num::NonZero;
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use std::{thread, vec::Vec};

/// Blocks that a thread may finish before its turn comes.
const BLOCKS_AHEAD: usize = 4;
/// The limits are looked at so often while a block is slow.
const PATIENCE: Duration = Duration::from_millis(100);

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

/// Is set when it is dropped, however a run ends, so that no thread goes on with a block that nobody wants.
#[derive(Default)]
struct Over(Arc<AtomicBool>);

impl Drop for Over {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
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

    /// Calls `work` on this thread, with block numbers and their numbers of trials. It returns the errors so far.
    pub(super) fn run_here(&self, block_trials: usize, mut work: impl FnMut(u64, usize) -> u64) {
        let (trials, size, start) =
            (self.trials.unwrap_or(u64::MAX), block_trials as u64, Instant::now());
        for block in 0..trials.div_ceil(size) {
            interrupt::poll();
            if self.are_reached(work(block, size.min(trials - block * size) as usize), start) {
                break;
            }
        }
    }

    fn are_reached(&self, errors: u64, start: Instant) -> bool {
        self.errors.is_some_and(|enough| errors >= enough)
            || self.time.is_some_and(|time| start.elapsed() >= time)
    }

    /// Each thread calls a clone of `work` with block numbers and their numbers of trials, and a flag
    /// that asks it to hand in what it has. `absorb` gets the results in order, and none while one is slow
    /// to come. It returns the errors so far, unless the run is to end.
    pub(super) fn run<T: Send>(
        &self,
        block_trials: usize,
        work: impl FnMut(u64, usize, &AtomicBool) -> T + Clone + Send,
        mut absorb: impl FnMut(Option<T>) -> ControlFlow<(), u64>,
    ) {
        let (trials, size, start) =
            (self.trials.unwrap_or(u64::MAX), block_trials as u64, Instant::now());
        let wanted = NonZero::new(self.threads)
            .or(thread::available_parallelism().ok())
            .map_or(1, NonZero::get);
        let (threads, must_stop) = (&OnceLock::new(), &AtomicBool::new(false));
        thread::scope(|scope| {
            let over = Over::default();
            let spawn = |first: usize| {
                let (mut work, (sender, receiver)) =
                    (work.clone(), mpsc::sync_channel(BLOCKS_AHEAD));
                let is_over = Arc::clone(&over.0);
                let serve = move || {
                    (first as u64..trials.div_ceil(size)).step_by(*threads.wait()).all(|block| {
                        sender
                            .send(work(block, size.min(trials - block * size) as usize, must_stop))
                            .is_ok()
                    })
                };
                let serve =
                    move || interrupt::stoppable(move || is_over.load(Ordering::Relaxed), serve);
                thread::Builder::new().spawn_scoped(scope, serve).ok().map(|_| receiver)
            };
            let receivers: Vec<_> = (0..wanted).map_while(spawn).collect();
            assert!(*threads.get_or_init(|| receivers.len()) > 0, "no thread can be started");
            let mut is_over = |result: Option<T>| {
                interrupt::poll();
                absorb(result).continue_value().is_none_or(|errors| self.are_reached(errors, start))
            };
            for receiver in receivers.iter().cycle() {
                let result = loop {
                    match receiver.recv_timeout(PATIENCE) {
                        Err(RecvTimeoutError::Timeout) => {
                            _ = must_stop.fetch_or(is_over(None), Ordering::Relaxed)
                        }
                        result => break result.ok(),
                    }
                };
                if result.is_none() || is_over(result) || must_stop.load(Ordering::Relaxed) {
                    break;
                }
            }
            must_stop.store(true, Ordering::Relaxed);
        });
    }
}
