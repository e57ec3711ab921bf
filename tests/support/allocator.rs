//! A global allocator that counts what each thread takes, and can be made to refuse.

use std::alloc::{GlobalAlloc, Layout, System};
use std::{cell::Cell, fmt::Debug};

#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) allocations: u64,
    pub(crate) bytes: usize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, bytes: 0 }) };
    /// The number of the allocation to refuse.
    static REFUSED: Cell<u64> = const { Cell::new(u64::MAX) };
}

struct Watcher;

#[global_allocator]
static WATCHER: Watcher = Watcher;

// SAFETY: each call goes on to the system's allocator, or gives null, which any allocator may.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Usage { allocations, bytes } = USAGE.get();
        USAGE.set(Usage { allocations: allocations + 1, bytes: bytes.wrapping_add(layout.size()) });
        // SAFETY: the caller keeps the same contract.
        if allocations == REFUSED.get() {
            std::ptr::null_mut()
        } else {
            unsafe { System.alloc(layout) }
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub(crate) fn usage(job: impl FnOnce()) -> Usage {
    let before = USAGE.get();
    job();
    Usage {
        allocations: USAGE.get().allocations - before.allocations,
        bytes: USAGE.get().bytes - before.bytes,
    }
}

pub(crate) fn allocations(job: impl FnOnce()) -> u64 {
    usage(job).allocations
}

/// Runs a job with its first allocation refused, then its second, and so on. Each time it must give this
/// error, until it has all that it needs. Returns how often it failed.
pub(crate) fn fail_each_allocation<E: Debug + PartialEq>(
    error: E,
    mut job: impl FnMut() -> Result<(), E>,
) -> u64 {
    for granted in 0.. {
        let mut outcome = Ok(());
        REFUSED.set(USAGE.get().allocations + granted);
        let asked = allocations(|| outcome = job());
        REFUSED.set(u64::MAX);
        assert_eq!(
            outcome.as_ref().err(),
            (asked > granted).then_some(&error),
            "allocation {granted}"
        );
        if outcome.is_ok() {
            return granted;
        }
    }
    unreachable!()
}
