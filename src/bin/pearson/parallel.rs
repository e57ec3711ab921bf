//! Work on all cores, with results in order and a bounded amount in flight.

use std::num::NonZero;
use std::sync::mpsc;
use std::thread;

/// All workers together hold a few blocks each of this many cells in total.
const CELLS_IN_WORK: usize = 1 << 21;
/// Larger blocks would fall out of the cache.
const MAX_BLOCK_CELLS: usize = 1 << 17;
const ITEMS_AHEAD: usize = 8;

#[derive(clap::Args, Clone, Copy)]
pub(crate) struct Threads {
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 90)]
    threads: Option<u16>,
}

impl Threads {
    /// Many more than there are cores would only take memory.
    pub(crate) fn count(self) -> usize {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        self.threads.map_or(cores, |threads| usize::from(threads).min(2 * cores))
    }

    /// How many units of so many cells make a block.
    pub(crate) fn block_units(self, unit_cells: usize) -> usize {
        ((CELLS_IN_WORK / self.count()).min(MAX_BLOCK_CELLS) / unit_cells).max(1)
    }

    /// The threads are not joined, since the reader may be waiting for input that never comes.
    /// They end when the result is dropped.
    pub(crate) fn map<J: Send + 'static, R: Send + 'static>(
        self,
        jobs: impl Iterator<Item = J> + Send + 'static,
        work: impl FnMut(J) -> R + Clone + Send + 'static,
    ) -> impl Iterator<Item = R> {
        // `None` marks the end, so that a thread that has died is not taken for it.
        let spawn = |_| {
            let ((give, take), (deliver, collect), mut work) =
                (mpsc::sync_channel::<Option<J>>(1), mpsc::sync_channel(1), work.clone());
            let serve = move || take.iter().all(|job| deliver.send(job.map(&mut work)).is_ok());
            thread::Builder::new().spawn(serve).ok().map(|_| (give, collect))
        };
        // The reader starts first, so that it is the workers that may be too many.
        let (hand_over, inputs) = mpsc::channel::<Vec<mpsc::SyncSender<_>>>();
        thread::spawn(move || {
            let inputs = inputs.recv().unwrap_or_default();
            jobs.map(Some)
                .chain([None])
                .zip(inputs.iter().cycle())
                .all(|(job, input)| input.send(job).is_ok())
        });
        let (inputs, outputs): (Vec<_>, Vec<_>) = (0..self.count()).map_while(spawn).unzip();
        assert!(hand_over.send(inputs).is_ok() && !outputs.is_empty(), "no thread can be started");
        (0..outputs.len())
            .cycle()
            .map_while(move |worker| outputs[worker].recv().expect("a worker thread has panicked"))
    }
}

/// Runs an iterator on a thread of its own, a few items ahead. That thread is not joined either.
pub(crate) fn ahead<T: Send + 'static>(
    items: impl Iterator<Item = T> + Send + 'static,
) -> impl Iterator<Item = T> + Send + 'static {
    let (give, take) = mpsc::sync_channel(ITEMS_AHEAD);
    thread::spawn(move || items.map(Some).chain([None]).all(|item| give.send(item).is_ok()));
    std::iter::from_fn(move || take.recv().expect("the reading thread has panicked")).fuse()
}
