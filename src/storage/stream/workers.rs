//! One codec for each thread, and batches of pages shared among them.

use super::chain::PAYLOAD_LEN;
use crate::Error;
use crate::storage::page::PageCodec;
use alloc::{vec, vec::Vec};
use core::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// A thread takes a few milliseconds for so many, which pays for starting it.
const CELLS_PER_THREAD: usize = 1 << 19;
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

    /// The results for 0, 1, … in order. If a thread cannot be started, the others do its share.
    pub(crate) fn map<T: Send>(
        &mut self,
        count: usize,
        work: impl Fn(&mut PageCodec, usize) -> T + Sync,
    ) -> Vec<T> {
        let next = AtomicUsize::new(0);
        let share = &|codec: &mut PageCodec| {
            let taken = core::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            Vec::from_iter(
                taken.take_while(|&index| index < count).map(|index| (index, work(codec, index))),
            )
        };
        let (own, others) = self.0.split_at_mut(1);
        let mut results = thread::scope(|scope| {
            let helpers = others.iter_mut().take(count.saturating_sub(1));
            let helpers = Vec::from_iter(helpers.map_while(|codec| {
                thread::Builder::new().spawn_scoped(scope, move || share(codec)).ok()
            }));
            let mut results = share(&mut own[0]);
            for helper in helpers {
                results
                    .extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });
        results.sort_unstable_by_key(|result| result.0);
        results.into_iter().map(|result| result.1).collect()
    }
}
