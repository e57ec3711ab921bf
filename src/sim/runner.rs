//! Runs numbered blocks of trials on many threads, and takes their results in order. So where a run
//! stops, and what it has counted by then, does not depend on the threads.

use crate::interrupt;
use crate::pool::{Pool, cores};
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use core::task::Poll;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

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

/// A flag that is set when this is dropped, however a run ends, so that no thread goes on with a block that nobody
/// wants.
#[derive(Default)]
struct Over(Arc<AtomicBool>);

impl Drop for Over {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Limits {
    /// Stops at exactly this number of words, or pages.
    pub fn with_trials(mut self, trials: u64) -> Self {
        self.trials = Some(trials);
        self
    }

    /// Stops soon after every detector has this number of word errors, or this number of pages is lost.
    pub fn with_errors(mut self, errors: u64) -> Self {
        self.errors = Some(errors);
        self
    }

    /// Stops soon after this time has passed. Unlike the other limits, this one is not repeatable.
    pub fn with_time(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    /// Sets the number of threads, up to 1,024. With 0, one for each core.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads.min(1024);
        self
    }

    /// Calls `work` on this thread, with block numbers and their numbers of trials. `work` returns the errors so far.
    pub(super) fn run_here(&self, block_trials: usize, mut work: impl FnMut(u64, usize) -> u64) {
        let start = Instant::now();
        for (block, trials) in self.blocks(block_trials) {
            interrupt::poll();
            if self.are_reached(work(block, trials), start) {
                break;
            }
        }
    }

    /// The number of each block, and its trials.
    fn blocks(&self, block_trials: usize) -> impl Iterator<Item = (u64, usize)> + use<> {
        let (trials, size) = (self.trials.unwrap_or(u64::MAX), block_trials as u64);
        (0..trials.div_ceil(size))
            .map(move |block| (block, size.min(trials - block * size) as usize))
    }

    fn are_reached(&self, errors: u64, start: Instant) -> bool {
        self.errors.is_some_and(|enough| errors >= enough)
            || self.time.is_some_and(|time| start.elapsed() >= time)
    }

    /// Each thread calls a clone of `work` with block numbers and their numbers of trials, and a flag that asks it to
    /// hand in what it has. `absorb` gets the results in order, and `None` whenever the wait for one times out. It
    /// returns the errors so far, unless the run is to end.
    pub(super) fn run<T: Send>(
        &self,
        block_trials: usize,
        work: impl FnMut(u64, usize, &AtomicBool) -> T + Clone + Send,
        mut absorb: impl FnMut(Option<T>) -> ControlFlow<(), u64>,
    ) {
        let threads = if self.threads == 0 { cores() } else { self.threads };
        let (start, must_stop) = (Instant::now(), &AtomicBool::new(false));
        thread::scope(|scope| {
            let over = Over::default();
            let worker = |_| {
                let (mut work, is_over) = (work.clone(), Arc::clone(&over.0));
                move |(block, trials)| {
                    let is_over = Arc::clone(&is_over);
                    interrupt::stoppable(
                        move || is_over.load(Ordering::Relaxed),
                        || work(block, trials, must_stop),
                    )
                }
            };
            let mut pool = Pool::scoped(scope, self.blocks(block_trials), (0..threads).map(worker))
                .expect("a thread can be started");
            let mut is_enough = |result: Option<T>| {
                absorb(result).continue_value().is_none_or(|errors| self.are_reached(errors, start))
            };
            loop {
                match pool.poll_next() {
                    Poll::Pending => _ = must_stop.fetch_or(is_enough(None), Ordering::Relaxed),
                    Poll::Ready(None) => break,
                    Poll::Ready(Some(result)) => {
                        if is_enough(result) || must_stop.load(Ordering::Relaxed) {
                            break;
                        }
                    }
                }
            }
            must_stop.store(true, Ordering::Relaxed);
        });
    }
}
