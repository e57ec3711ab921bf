//! The command's files of numbers: raw, `.npy`, WAV or text, any of them gzipped.
//!
//! This is not part of the crate's interface, and may change in any release. It is here so that the
//! command and its fuzz target can both link it.
#![allow(missing_debug_implementations, reason = "no user sees these types")]

mod bytes;
mod columns;
mod containers;
mod element;
mod encoding;
mod format;
mod npy;
mod open;
mod problem;
mod raw;
mod request;
mod source;
mod temporary;
mod text;
mod transpose;
mod wav;
mod write;

pub use bytes::Bytes;
pub use containers::check_output_name;
pub use element::Element;
pub use format::{Format, is_gzip_path};
pub use open::open;
pub use problem::quote;
pub use request::{Column, Content, Decimal, Delimiter, Gaps, Request};
pub use source::{Block, Source};
pub use temporary::Temporary;
pub use text::{Field, Lines, Row, Table, without_comment};
pub use write::{Layout, Sink, Style};
