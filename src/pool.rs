//! Not part of the interface: the one pool of threads, which turns jobs into results in order.
//!
//! Under one lock, a worker takes the next job and queues the channel by which its result will come. So the order does
//! not depend on the threads, and the queue's capacity bounds the memory in use.

use crate::interrupt;
use core::num::NonZero;
use core::task::Poll;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{boxed::Box, io, thread};

/// The queue's capacity, in jobs for each worker. More keeps workers busy behind a slow job, and holds more results in
/// memory.
const AHEAD: usize = 3;
/// The longest wait for a result between two polls. Longer would delay Ctrl-C, and shorter would wake the thread for
/// nothing more often.
const PATIENCE: Duration = Duration::from_millis(100);

/// An iterator over the results, in the order of their jobs. Once it is dropped, each worker finishes its job, draws at
/// most one more, which it discards, and ends.
#[derive(Debug)]
pub struct Pool<R> {
    /// Each job's result channel, in order. `None` marks the end, so that a dead thread is not taken for it.
    queue: Option<Receiver<Option<Receiver<R>>>>,
    awaited: Option<Receiver<R>>,
}

/// The number of cores, or 1 if the system does not tell.
#[must_use]
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

impl<R: Send> Pool<R> {
    /// Gives each worker a thread of the scope, as far as threads can be started. There must be at least one worker.
    /// The pool must be drained or dropped inside the scope, or its workers may wait for ever on the full queue.
    ///
    /// # Errors
    ///
    /// If no thread can be started.
    pub fn scoped<'scope, J>(
        scope: &'scope thread::Scope<'scope, '_>,
        jobs: impl Iterator<Item = J> + Send + 'scope,
        workers: impl ExactSizeIterator<Item = impl FnMut(J) -> R + Send + 'scope>,
    ) -> io::Result<Self>
    where
        R: 'scope,
    {
        Self::start(jobs, workers, |serve| {
            thread::Builder::new().spawn_scoped(scope, serve).map(drop)
        })
    }

    /// Starts the workers on threads that nobody joins, for jobs that may wait for input that never comes.
    ///
    /// # Errors
    ///
    /// If no thread can be started.
    pub fn detached<J>(
        jobs: impl Iterator<Item = J> + Send + 'static,
        workers: impl ExactSizeIterator<Item = impl FnMut(J) -> R + Send + 'static>,
    ) -> io::Result<Self>
    where
        R: 'static,
    {
        Self::start(jobs, workers, |serve| thread::Builder::new().spawn(serve).map(drop))
    }

    fn start<'a, J>(
        jobs: impl Iterator<Item = J> + Send + 'a,
        workers: impl ExactSizeIterator<Item = impl FnMut(J) -> R + Send + 'a>,
        spawn: impl Fn(Box<dyn FnOnce() + Send + 'a>) -> io::Result<()>,
    ) -> io::Result<Self>
    where
        R: 'a,
    {
        let (announce, queue) = sync_channel(AHEAD * workers.len());
        let source = Arc::new(Mutex::new((jobs.fuse(), announce)));
        for (started, mut work) in workers.enumerate() {
            let source = Arc::clone(&source);
            let serve = move || {
                while let Some((job, deliver)) = take_job(&source) {
                    let _ = deliver.send(work(job));
                }
            };
            match spawn(Box::new(serve)) {
                Err(error) if started == 0 => return Err(error),
                Err(_) => break,
                Ok(()) => {}
            }
        }
        Ok(Self { queue: Some(queue), awaited: None })
    }

    /// The next result, `None` at the end, or `Pending` if a wait has timed out.
    ///
    /// # Panics
    ///
    /// If a worker, or the iterator of jobs, has panicked.
    pub fn poll_next(&mut self) -> Poll<Option<R>> {
        interrupt::poll();
        if self.awaited.is_none() {
            let Some(queue) = &self.queue else { return Poll::Ready(None) };
            self.awaited = core::task::ready!(wait_for(queue));
        }
        let Some(awaited) = &self.awaited else {
            self.queue = None;
            return Poll::Ready(None);
        };
        let result = core::task::ready!(wait_for(awaited));
        self.awaited = None;
        Poll::Ready(Some(result))
    }
}

impl<R: Send> Iterator for Pool<R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        loop {
            if let Poll::Ready(result) = self.poll_next() {
                return result;
            }
        }
    }
}

/// The next job and the sender for its result, unless the jobs are over or the pool has been dropped.
fn take_job<J, R>(
    source: &Mutex<(impl Iterator<Item = J>, SyncSender<Option<Receiver<R>>>)>,
) -> Option<(J, SyncSender<R>)> {
    let (jobs, announce) = &mut *source.lock().ok()?;
    let (job, (deliver, result)) = (jobs.next(), sync_channel(1));
    announce.send(job.is_some().then_some(result)).ok()?;
    Some((job?, deliver))
}

fn wait_for<T>(receiver: &Receiver<T>) -> Poll<T> {
    match receiver.recv_timeout(PATIENCE) {
        Ok(value) => Poll::Ready(value),
        Err(RecvTimeoutError::Timeout) => Poll::Pending,
        Err(RecvTimeoutError::Disconnected) => panic!("a worker thread has panicked"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use core::iter::repeat_n;
    use core::sync::atomic::{AtomicUsize, Ordering};

    #[test]
    fn results_come_in_order_however_long_each_job_takes() {
        let work = |job: u64| {
            thread::sleep(Duration::from_micros(job * 7919 % 500));
            job * job
        };
        let mut pool = Pool::detached(0..200, repeat_n(work, 5)).unwrap();
        assert!(pool.by_ref().eq((0..200).map(|job| job * job)) && pool.next().is_none());
    }

    #[test]
    fn endless_jobs_are_taken_only_a_little_ahead_and_end_with_the_pool() {
        let taken = AtomicUsize::new(0);
        let jobs = core::iter::repeat_with(|| taken.fetch_add(1, Ordering::Relaxed));
        thread::scope(|scope| {
            let mut pool = Pool::scoped(scope, jobs, repeat_n(|job| job, 2)).unwrap();
            assert_eq!(pool.nth(9), Some(9));
            thread::sleep(Duration::from_millis(20));
        });
        assert!(taken.into_inner() <= 10 + 2 * (AHEAD + 1));
    }

    #[test]
    fn a_panic_in_a_worker_or_in_the_jobs_is_not_taken_for_the_end() {
        for in_jobs in [false, true] {
            let fail = move |is_here: bool| move |job: u32| assert!(job != 3 || !is_here);
            let jobs = (0..9).inspect(move |&job| fail(in_jobs)(job));
            let pool = Pool::detached(jobs, repeat_n(fail(!in_jobs), 2)).unwrap();
            assert!(thread::spawn(|| pool.count()).join().is_err());
        }
    }
}
