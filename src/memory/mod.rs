//! Memory for firmware. What is built once is taken *fallibly*, so that running out is an error.
//! Working buffers grow when they are first used, unless a [`Reservation`] has made room for them.

mod fallible;
mod reservation;
mod scratch;
mod sharing;
mod workspace;

pub(crate) use fallible::{Fallible, OutOfMemory, boxed, collected, filled, push};
pub(crate) use reservation::Reservation;
pub(crate) use scratch::Scratch;
pub(crate) use sharing::{Component, OnceBox, Shared, shared};
pub(crate) use workspace::Workspace;
