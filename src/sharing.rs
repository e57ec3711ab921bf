//! Tables that clones share. A processor without atomic updates, such as the Cortex-M0, shares them
//! within one thread only.

#[cfg(target_has_atomic = "ptr")]
pub(crate) use {alloc::sync::Arc as Shared, once_cell::race::OnceBox};

#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) use alloc::rc::Rc as Shared;
#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) type OnceBox<T> = core::cell::OnceCell<alloc::boxed::Box<T>>;
