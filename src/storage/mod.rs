//! Pages that come back right or say that they cannot, and stores made of them.
//!
//! [`PageCodec`] adds a checksum, an address and Reed–Solomon or LDPC parity to a payload of fixed size.
//! [`FlashStore`] lays such pages on [`Flash`], and [`BlockStore`] on any [`Medium`] that is rewritten in place.
//! Both serve bytes to a file system.
//! [`ThresholdReader`] and [`ChipMedium`] do the same for chips that only compare with thresholds.
//! With `std`, `stream` holds files of pages, as the `pearson` command writes them.
//! `docs/storage.md` is the integrator's guide.

mod ecc;
mod error;
mod page;
mod seam;
mod sense;
mod store;
#[cfg(feature = "std")]
pub mod stream;

pub use ecc::Ecc;
pub use error::{PageError, StoreError};
pub use page::{Diagnosis, Effort, Finding, PageCodec, PageCodecBuilder, PageReport, ReadBy};
#[cfg(feature = "std")]
pub(crate) use page::{PEEKED_BYTES, count_words, peek_address};
pub use sense::{Chip, ChipMedium, ThresholdError, ThresholdReader};
pub use store::{BlockStore, Flash, FlashStore, Medium, PageState, ScrubReport};
