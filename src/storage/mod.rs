//! Pages that come back right or say that they cannot, and a block store made of them.
//!
//! [`PageCodec`] adds a checksum, an address and Reed–Solomon parity to a payload of fixed size.
//! [`BlockStore`] lays such pages on any [`Medium`], and serves bytes to a file system.
//! `docs/storage.md` is the integrator's guide.

mod error;
mod field;
mod frame;
mod gray;
#[cfg(feature = "std")]
mod io;
mod medium;
mod page;
mod parity;
mod reading;
mod reed_solomon;
mod store;
mod weak;

pub use error::{PageError, StoreError};
pub use medium::{Medium, PageState};
pub use page::{PageCodec, PageCodecBuilder, PageReport};
pub use store::{BlockStore, ScrubReport};
