//! Statuses and their messages.

use alloc::string::{String, ToString};
use core::ffi::c_char;
use core::fmt::Display;
use pearson_codes::Error;
use pearson_codes::storage::{Diagnosis, PageError, StoreError};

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

pub(crate) struct Failure {
    status: Status,

    detail: String,
}

impl Failure {
    pub(crate) fn new(status: Status, detail: impl Display) -> Self {
        Self {
            status,
            detail: if cfg!(feature = "std") { detail.to_string() } else { String::new() },
        }
    }

    /// Adds what a read saw, if that is what failed.
    pub(crate) fn with(self, seen: Option<Diagnosis>) -> Self {
        match seen.filter(|_| self.status == PEARSON_ERROR_UNCORRECTABLE && cfg!(feature = "std")) {
            Some(seen) => Self::new(self.status, format_args!("{}: {seen}", self.detail)),
            None => self,
        }
    }
}

/// Runs the body of an exported function.
pub(crate) fn call(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    #[cfg(feature = "std")]
    let body = || {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
        outcome
            .unwrap_or_else(|_| Err(Failure::new(PEARSON_ERROR_INTERNAL, "a panic")))
            .inspect_err(|Failure { detail, .. }| {
                let (mut bytes, end) =
                    ([0; 256], (0..256).rfind(|&end| detail.is_char_boundary(end)).unwrap_or(0));
                bytes[..end].copy_from_slice(&detail.as_bytes()[..end]);
                DETAIL.set(bytes);
            })
    };
    body().map_or_else(|failure| failure.status, |()| PEARSON_OK)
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

impl From<StoreError<i32>> for Failure {
    fn from(error: StoreError<i32>) -> Self {
        let status = match &error {
            StoreError::Argument(error) => status_of(error),
            StoreError::Page { cause, .. } => page_status_of(cause),
            StoreError::OutOfBounds { .. } => PEARSON_ERROR_OUT_OF_BOUNDS,
            StoreError::JournalHoldsData { .. } | StoreError::JournalLength { .. } => {
                PEARSON_ERROR_JOURNAL_REFUSED
            }
            _ => PEARSON_ERROR_MEDIUM_FAILED,
        };
        Self::new(status, error)
    }
}
