//! Not part of the interface: ending long work from outside, as Ctrl-C must in Python.
//!
//! Long loops call [`poll`]. If the thread's work is to stop, that unwinds to [`stoppable`], so no
//! function in between needs an error for it. Whatever was in use must then be dropped.

#[cfg(all(feature = "sim", panic = "unwind"))]
mod unwinding {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::{boxed::Box, cell::Cell};

    type MustStop = Box<dyn FnMut() -> bool>;
    struct Stopped;

    std::thread_local! {
        static MUST_STOP: Cell<Option<MustStop>> = const { Cell::new(None) };
    }

    /// Runs `work`, and returns `None` if `must_stop` has ended the work.
    pub fn stoppable<T>(
        must_stop: impl FnMut() -> bool + 'static,
        work: impl FnOnce() -> T,
    ) -> Option<T> {
        let Ok(outer) = MUST_STOP.try_with(|own| own.replace(Some(Box::new(must_stop)))) else {
            return Some(work());
        };
        let outcome = catch_unwind(AssertUnwindSafe(work));
        MUST_STOP.set(outer);
        outcome
            .map_err(|cause| {
                cause.downcast::<Stopped>().unwrap_or_else(|panic| resume_unwind(panic))
            })
            .ok()
    }

    /// Unwinds if this thread's work is to stop. It costs some tens of nanoseconds under [`stoppable`], and one or two
    /// otherwise.
    pub fn poll() {
        // The callback is taken out of its cell while it runs, since it may start stoppable work of its own.
        if let Ok(Some(mut must_stop)) = MUST_STOP.try_with(Cell::take) {
            if must_stop() {
                stop();
            }
            MUST_STOP.set(Some(must_stop));
        }
    }

    /// Ends the work of the nearest [`stoppable`].
    pub fn stop() -> ! {
        resume_unwind(Box::new(Stopped))
    }
}

#[cfg(not(all(feature = "sim", panic = "unwind")))]
mod unwinding {
    /// Without unwinding, work runs to its end.
    pub fn stoppable<T>(_: impl FnMut() -> bool + 'static, work: impl FnOnce() -> T) -> Option<T> {
        Some(work())
    }

    /// Does nothing.
    #[inline(always)]
    pub fn poll() {}

    /// Panics: without unwinding, work can be stopped only by ending the program.
    pub fn stop() -> ! {
        panic!("the work cannot go on")
    }
}

pub use unwinding::{poll, stop, stoppable};

/// Polls at some steps of a loop whose steps each handle `cells` cells, and may be too short to poll at every one.
#[inline(always)]
pub fn poll_at(step: usize, cells: usize) {
    /// The cells of work between two polls. More would delay a stop, and fewer would spend more time on polling.
    const CELLS_BETWEEN_POLLS: usize = 1 << 14;
    if step.wrapping_mul(cells) % CELLS_BETWEEN_POLLS < cells {
        poll();
    }
}
