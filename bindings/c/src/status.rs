//! Statuses and their messages.

use core::ffi::c_char;
use core::fmt::Display;
use pearson_codes::Error;
use pearson_codes::storage::{Diagnosis, PageError, StoreError, ThresholdError};

/// How a call went. Later releases may add statuses.
pub type Status = i32;

pub const PEARSON_OK: Status = 0;
pub const PEARSON_ERROR_NULL_POINTER: Status = 1;
pub const PEARSON_ERROR_INVALID_ARGUMENT: Status = 2;
pub const PEARSON_ERROR_WRONG_LENGTH: Status = 3;
pub const PEARSON_ERROR_UNREADABLE_WORD: Status = 4;
pub const PEARSON_ERROR_BLANK: Status = 5;
pub const PEARSON_ERROR_UNCORRECTABLE: Status = 6;
pub const PEARSON_ERROR_WRONG_ADDRESS: Status = 7;
pub const PEARSON_ERROR_UNKNOWN_VERSION: Status = 8;
pub const PEARSON_ERROR_WEAK_WORDS: Status = 9;
pub const PEARSON_ERROR_MEDIUM_FAILED: Status = 10;
pub const PEARSON_ERROR_OUT_OF_BOUNDS: Status = 11;
pub const PEARSON_ERROR_JOURNAL_REFUSED: Status = 12;
pub const PEARSON_ERROR_INTERNAL: Status = 13;
pub const PEARSON_ERROR_OUT_OF_MEMORY: Status = 14;
pub const PEARSON_ERROR_NOT_FORMATTED: Status = 15;
pub const PEARSON_ERROR_OTHER_PARAMETERS: Status = 16;
pub const PEARSON_ERROR_RECORDS_LOST: Status = 17;
pub const PEARSON_ERROR_WORN_OUT: Status = 18;

/// What a status means. It is never NULL, and need not be freed.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_status_message(status: Status) -> *const c_char {
    let message = match status {
        PEARSON_OK => c"success",
        PEARSON_ERROR_NULL_POINTER => c"a pointer is NULL",
        PEARSON_ERROR_INVALID_ARGUMENT => c"an argument is invalid",
        PEARSON_ERROR_WRONG_LENGTH => c"a buffer or a struct has the wrong length",
        PEARSON_ERROR_UNREADABLE_WORD => {
            c"a word is flat, not finite or misread, or the last is missing"
        }
        PEARSON_ERROR_BLANK => c"the page is blank",
        PEARSON_ERROR_UNCORRECTABLE => c"the page is damaged beyond correction",
        PEARSON_ERROR_WRONG_ADDRESS => c"the page was written for another address",
        PEARSON_ERROR_UNKNOWN_VERSION => c"the page was written by a later release",
        PEARSON_ERROR_WEAK_WORDS => c"the codebook has too few words that are not weak",
        PEARSON_ERROR_MEDIUM_FAILED => c"the medium failed",
        PEARSON_ERROR_OUT_OF_BOUNDS => c"the bytes do not lie within the store",
        PEARSON_ERROR_JOURNAL_REFUSED => {
            c"the journal's pages hold data, or a journal of another length"
        }
        PEARSON_ERROR_INTERNAL => c"the library has a fault: free the handle",
        PEARSON_ERROR_OUT_OF_MEMORY => c"malloc has failed",
        PEARSON_ERROR_NOT_FORMATTED => c"the medium has not been formatted",
        PEARSON_ERROR_OTHER_PARAMETERS => c"the medium was formatted with another codec or size",
        PEARSON_ERROR_RECORDS_LOST => c"the store's own records are damaged beyond correction",
        PEARSON_ERROR_WORN_OUT => c"the store is worn out, and can only be read",
        _ => c"unknown status",
    };
    message.as_ptr()
}

#[cfg(feature = "std")]
std::thread_local! {
    /// It has no destructor, so it outlives those of the caller's threads.
    static DETAIL: core::cell::Cell<[u8; 256]> = const { core::cell::Cell::new([0; 256]) };
}

/// The cause and the place of this thread's latest failure, until its next. Without an operating
/// system it is empty.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_last_error() -> *const c_char {
    #[cfg(feature = "std")]
    return DETAIL.with(|detail| detail.as_ptr().cast_const().cast());
    #[cfg(not(feature = "std"))]
    c"".as_ptr()
}

/// A status whose detail has been noted.
pub(crate) struct Failure(Status);

impl Failure {
    pub(crate) fn new(status: Status, detail: impl Display) -> Self {
        note(false, &detail);
        Self(status)
    }

    /// Adds what a read saw, if that is what failed.
    pub(crate) fn with(self, seen: Option<Diagnosis>) -> Self {
        if let Some(seen) = seen.filter(|_| self.0 == PEARSON_ERROR_UNCORRECTABLE) {
            note(true, &format_args!(": {seen}"));
        }
        self
    }
}

/// Sets this thread's detail, or adds to it, as far as it fits. It does not allocate.
#[cfg(feature = "std")]
fn note(appends: bool, detail: &dyn Display) {
    use std::io::Write;
    let mut bytes = if appends { DETAIL.get() } else { [0; 256] };
    let start = bytes.iter().take_while(|&&byte| byte != 0).count();
    let _ = write!(&mut bytes[start..255], "{detail}");
    let end = bytes.utf8_chunks().next().map_or(0, |whole| whole.valid().len());
    bytes[end..].fill(0);
    DETAIL.set(bytes);
}

#[cfg(not(feature = "std"))]
#[inline(always)]
fn note(_: bool, _: &dyn Display) {}

/// Runs the body of an exported function.
pub(crate) fn call(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    #[cfg(feature = "std")]
    let body = || {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(body))
            .unwrap_or_else(|_| Err(Failure::new(PEARSON_ERROR_INTERNAL, "a panic")))
    };
    body().map_or_else(|Failure(status)| status, |()| PEARSON_OK)
}

fn status_of(error: &Error) -> Status {
    match error {
        Error::WordLength { .. } | Error::BufferLength { .. } | Error::TooLong => {
            PEARSON_ERROR_WRONG_LENGTH
        }
        Error::FlatWord { .. }
        | Error::NonFiniteSample { .. }
        | Error::UnusedWord { .. }
        | Error::MissingEnd { .. }
        | Error::PartialByte { .. } => PEARSON_ERROR_UNREADABLE_WORD,
        Error::OutOfMemory => PEARSON_ERROR_OUT_OF_MEMORY,
        _ => PEARSON_ERROR_INVALID_ARGUMENT,
    }
}

fn page_status_of(error: &PageError) -> Status {
    match error {
        PageError::Argument(error) => status_of(error),
        PageError::Blank => PEARSON_ERROR_BLANK,
        PageError::WrongAddress { .. } => PEARSON_ERROR_WRONG_ADDRESS,
        PageError::UnknownVersion { .. } => PEARSON_ERROR_UNKNOWN_VERSION,
        PageError::WeakWords => PEARSON_ERROR_WEAK_WORDS,
        _ => PEARSON_ERROR_UNCORRECTABLE,
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(status_of(&error), error)
    }
}

impl From<PageError> for Failure {
    fn from(error: PageError) -> Self {
        Self::new(page_status_of(&error), error)
    }
}

impl<E: core::fmt::Debug> From<StoreError<E>> for Failure {
    fn from(error: StoreError<E>) -> Self {
        let status = match &error {
            StoreError::Argument(error) => status_of(error),
            StoreError::Page { cause, .. } => page_status_of(cause),
            StoreError::OutOfBounds { .. } => PEARSON_ERROR_OUT_OF_BOUNDS,
            StoreError::JournalHoldsData { .. } | StoreError::JournalLength { .. } => {
                PEARSON_ERROR_JOURNAL_REFUSED
            }
            StoreError::NotFormatted => PEARSON_ERROR_NOT_FORMATTED,
            StoreError::OtherCodec | StoreError::OtherGeometry { .. } => {
                PEARSON_ERROR_OTHER_PARAMETERS
            }
            StoreError::RecordsLost => PEARSON_ERROR_RECORDS_LOST,
            StoreError::WornOut => PEARSON_ERROR_WORN_OUT,
            _ => PEARSON_ERROR_MEDIUM_FAILED,
        };
        Self::new(status, error)
    }
}

impl From<ThresholdError<i32>> for Failure {
    fn from(error: ThresholdError<i32>) -> Self {
        let status = match &error {
            ThresholdError::Chip(_) => PEARSON_ERROR_MEDIUM_FAILED,
            ThresholdError::Page(error) => page_status_of(error),
            _ => PEARSON_ERROR_INVALID_ARGUMENT,
        };
        Self::new(status, error)
    }
}
