//! Tables that clones share. A processor without atomic updates, such as the Cortex-M0, shares them
//! within one thread only.

use dyn_clone::DynClone;
pub(crate) use platform::*;

#[cfg(target_has_atomic = "ptr")]
mod platform {
    use crate::memory::fallible::{Fallible, OutOfMemory};
    use core::panic::{RefUnwindSafe, UnwindSafe};
    pub(crate) use {once_cell::race::OnceBox, triomphe::Arc as Shared};

    pub(crate) fn shared<T>(value: T) -> Fallible<Shared<T>> {
        Shared::try_new(value).map_err(|_| OutOfMemory)
    }

    pub(crate) trait AutoTraits: Send + Sync + UnwindSafe + RefUnwindSafe {}
    impl<T: Send + Sync + UnwindSafe + RefUnwindSafe> AutoTraits for T {}
}

#[cfg(not(target_has_atomic = "ptr"))]
mod platform {
    use crate::memory::fallible::{Fallible, boxed};
    pub(crate) use alloc::rc::Rc as Shared;
    pub(crate) type OnceBox<T> = core::cell::OnceCell<alloc::boxed::Box<T>>;

    /// `Rc::new` aborts if memory runs out, so a block of the same size is allocated fallibly and freed for it to
    /// reuse.
    pub(crate) fn shared<T>(value: T) -> Fallible<Shared<T>> {
        let (_, value) = *core::hint::black_box(boxed(([0_usize; 2], value))?);
        Ok(Shared::new(value))
    }

    pub(crate) trait AutoTraits {}
    impl<T> AutoTraits for T {}
}

/// The bounds on a trait object inside a public type, so that the type stays `Clone`, `Send`, `Sync` and unwind-safe.
/// `Debug` is left out, since its vtable entry would link all of its formatting code.
pub(crate) trait Component: DynClone + AutoTraits {}
impl<T: Clone + AutoTraits> Component for T {}
