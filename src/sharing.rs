//! Tables that clones share. A processor without atomic updates, such as the Cortex-M0, shares them
//! within one thread only.

use dyn_clone::DynClone;
pub(crate) use platform::*;

#[cfg(target_has_atomic = "ptr")]
mod platform {
    use core::panic::{RefUnwindSafe, UnwindSafe};
    pub(crate) use {alloc::sync::Arc as Shared, once_cell::race::OnceBox};

    pub(crate) trait AutoTraits: Send + Sync + UnwindSafe + RefUnwindSafe {}
    impl<T: Send + Sync + UnwindSafe + RefUnwindSafe> AutoTraits for T {}
}

#[cfg(not(target_has_atomic = "ptr"))]
mod platform {
    pub(crate) use alloc::rc::Rc as Shared;
    pub(crate) type OnceBox<T> = core::cell::OnceCell<alloc::boxed::Box<T>>;

    pub(crate) trait AutoTraits {}
    impl<T> AutoTraits for T {}
}

/// What a trait object in a public type must be, so that the type keeps the traits of plain data.
/// `Debug` is left out, since its entry in the table of methods would link all of its code.
pub(crate) trait Component: DynClone + AutoTraits {}
impl<T: Clone + AutoTraits> Component for T {}
