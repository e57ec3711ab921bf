//! Tables in text. The first lines decide dialect, start and columns; every later line is held to them.
//!
//! This is not part of the crate's interface. The command reads all its tables through it, and
//! [`sim`](crate::sim) those of measured cells.
#![allow(missing_debug_implementations, missing_docs, reason = "no user sees these types")]
#![cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command needs all of it"))]

mod body;
mod dialect;
mod fields;
mod octave;
mod options;
mod problem;
mod survey;
mod table;

pub(crate) use fields::Line;
pub use fields::{Field, without_comment};
pub use options::{Column, Decimal, Delimiter, Options};
pub use problem::quote;
pub use table::{Row, TextTable};
#[cfg(feature = "cli")]
pub(crate) use {
    fields::{FieldKind, trimmed},
    problem::{cut_short, invalid},
    survey::{ROWS_FOR_UNEVEN_AXIS, TextSurvey, is_even},
};
