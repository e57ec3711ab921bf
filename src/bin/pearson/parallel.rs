//! The flag `--threads`, and the size of the blocks that those threads work on.

use pearson_codes::pool::{Pool, cores};
use std::convert::identity;
use std::iter::repeat_n;

/// The cells in one block for each worker, added up; the pool holds a few times as many. More takes more memory, and
/// fewer makes blocks small on many cores.
const CELLS_IN_WORK: usize = 1 << 21;
/// The most cells in a block. Larger blocks would fall out of the cache, and smaller ones take more hand-overs between
/// threads. `benches/pipe.rs` measures speed and memory.
const MAX_BLOCK_CELLS: usize = 1 << 17;

#[derive(clap::Args, Clone, Copy)]
pub(crate) struct Threads {
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 90)]
    threads: Option<u16>,
}

impl Threads {
    /// The number of workers, at most two for each core, since more would only take memory.
    pub(crate) fn count(self) -> usize {
        self.threads.map_or(cores(), |threads| usize::from(threads).min(2 * cores()))
    }

    /// The number of units, of `unit_cells` cells each, that make a block.
    pub(crate) fn block_units(self, unit_cells: usize) -> usize {
        ((CELLS_IN_WORK / self.count()).min(MAX_BLOCK_CELLS) / unit_cells).max(1)
    }

    /// The results of the jobs in order. The threads end when the pool is dropped.
    pub(crate) fn map<J, R: Send + 'static>(
        self,
        jobs: impl Iterator<Item = J> + Send + 'static,
        work: impl FnMut(J) -> R + Clone + Send + 'static,
    ) -> Pool<R> {
        Pool::detached(jobs, repeat_n(work, self.count())).expect("a thread can be started")
    }
}

/// Runs an iterator on a thread of its own, a few items ahead.
pub(crate) fn ahead<T: Send + 'static>(items: impl Iterator<Item = T> + Send + 'static) -> Pool<T> {
    Threads { threads: Some(1) }.map(items, identity)
}
