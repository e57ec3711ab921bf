//! Input that knows its name, and output that appears whole or not at all.

mod identity;
mod input;
mod likeness;
mod output;
mod replacement;

pub(crate) use identity::{check_apart, check_distinct, named};
pub(crate) use input::Input;
pub(crate) use output::Output;
