//! One codec for each thread, and batches of pages shared among them.

use super::chain::PAYLOAD_LEN;
use crate::Error;
use crate::pool::Pool;
use crate::storage::page::PageCodec;
use alloc::{vec, vec::Vec};
use std::thread;

/// The cells that a thread gets in each batch, a few milliseconds' work. Fewer do not pay for starting it. More take
/// memory.
const CELLS_PER_THREAD: usize = 1 << 19;
/// The most cells in a batch. More take memory, and fewer leave threads unused.
const MOST_CELLS: usize = 1 << 23;

#[derive(Debug)]
pub(crate) struct Workers(Vec<PageCodec>);

impl Workers {
    pub(crate) fn new(codec: PageCodec) -> Result<Self, Error> {
        Error::check_range(
            "a file's payload length",
            codec.payload_len(),
            PAYLOAD_LEN,
            PAYLOAD_LEN,
        )?;
        Ok(Self(vec![codec]))
    }

    pub(crate) fn set_threads(&mut self, threads: usize) {
        let most = MOST_CELLS / self.cells_per_page();
        self.0.resize(threads.min(most).max(1), self.0[0].clone());
    }

    pub(crate) fn cells_per_page(&self) -> usize {
        self.0[0].cells_per_page()
    }

    pub(crate) fn q(&self) -> usize {
        self.0[0].codebook().q()
    }

    /// The pages in a batch.
    pub(crate) fn batch(&self) -> usize {
        match self.0.len() {
            1 => 1,
            threads => {
                ((threads * CELLS_PER_THREAD).min(MOST_CELLS) / self.cells_per_page()).max(threads)
            }
        }
    }

    /// Runs `work` for each index below `count`, with results in order. It runs here if threads would not help, or
    /// cannot start.
    pub(crate) fn map<T: Send>(
        &mut self,
        count: usize,
        work: impl Fn(&mut PageCodec, usize) -> T + Sync,
    ) -> Vec<T> {
        let (threads, work) = (self.0.len().min(count), &work);
        let workers = self.0[..threads].iter_mut().map(|codec| move |index| work(codec, index));
        let pooled = (threads > 1).then(|| {
            thread::scope(|scope| Pool::scoped(scope, 0..count, workers).map(Vec::from_iter))
        });
        pooled
            .and_then(Result::ok)
            .unwrap_or_else(|| (0..count).map(|index| work(&mut self.0[0], index)).collect())
    }
}
