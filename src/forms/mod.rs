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
mod lines;
mod npy;
mod open;

mod raw;
mod request;
mod samples;
mod source;
mod temporary;

mod transpose;
mod wav;
mod write;

pub use bytes::ByteStream;
pub use containers::check_output_name;
pub use element::Element;
pub use format::{Format, is_gzip_path};
pub use lines::Lines;
pub use open::open;
pub use request::{Content, Gaps, Request};
pub use source::{NumberBlock, Source};
pub use temporary::Temporary;

pub use write::{FileLayout, Sink, Style};
