//! Files of pages, as `pearson encode` writes them. `docs/format.md` specifies them.
//!
//! [`Writer`] and [`Reader`] stream through [`std::io`]. [`Receiver`] is what a reader runs on: it takes
//! samples as they come, and can salvage a damaged file or [`Search`] a [`Capture`] for one.
//!
//! ```
//! use pearson_codes::storage::PageCodec;
//! use pearson_codes::storage::stream::{Reader, Writer};
//! use std::io::{Read, Write};
//!
//! let mut writer = Writer::new(PageCodec::default(), Vec::new())?;
//! writer.write_all(b"hello")?;
//! let cells = writer.finish()?;
//!
//! let mut text = String::new();
//! Reader::<_, u8>::new(PageCodec::default(), &cells[..])?.read_to_string(&mut text)?;
//! assert_eq!(text, "hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembler;
mod chain;
mod damage;
mod placement;
mod report;
mod salvage;
mod workers;
mod writer;

pub use crate::capture::{Reader, Receiver, Resampler, Search};
pub(crate) use assembler::Assembler;
pub(crate) use chain::FilePage;
pub use chain::{DATA_LEN, PAYLOAD_LEN};
pub use damage::{Damage, Fault};
pub use placement::{Capture, Found};
pub use report::Report;
pub(crate) use salvage::MAX_ADDRESS;
pub(crate) use workers::Workers;
pub use writer::Writer;
