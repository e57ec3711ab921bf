//! The making of a page codec.

use crate::arguments::{create, fill, given, options_or, unknown};
use crate::codebook::Codebook;
use crate::status::{Failure, Status};
use core::mem::MaybeUninit;
use pearson_codes::storage::{self, Ecc, Effort, PageCodecBuilder};

/// Stands for a scheme, an effort, a way of reading or a finding that this header has no name for.
pub const PEARSON_UNKNOWN: u32 = 0xffff_ffff;

pub const PEARSON_ECC_REED_SOLOMON: u32 = 0;
/// It stands far more noise in the same cells, and its codec reads the pages of both schemes.
pub const PEARSON_ECC_LDPC: u32 = 1;

/// The detector's guess, learned levels and exact detection.
pub const PEARSON_EFFORT_FULL: u32 = 0;
/// No exact detection, so the parameters alone bound the time of a read.
pub const PEARSON_EFFORT_BOUNDED: u32 = 1;
/// The guess and one learned table, in integers and floats.
pub const PEARSON_EFFORT_QUICK: u32 = 2;

/// Turns a payload of fixed size into cells, and their samples into that payload or an error.
// A store builds its own from the builder, since cloning could not fail with a status.
pub struct PageCodec(pub(crate) storage::PageCodec, pub(crate) PageCodecBuilder);

/// Pages do not record these, nor their codebook: reader and writer must agree.
#[repr(C)]
pub struct PageOptions {
    pub size: usize,
    /// From 512 to 65536 bytes. The default is 4096.
    pub payload_len: u32,
    /// Parity words for each 100 data words, up to 100. The default is 12.
    pub parity_percent: u32,
    /// A PEARSON_ECC_. The default is Reed-Solomon.
    pub ecc: u32,
    /// A PEARSON_EFFORT_, which has no bearing on what is stored. The default is full.
    pub effort: u32,
}

const DEFAULTS: PageOptions = PageOptions {
    size: 0,
    payload_len: 4096,
    parity_percent: 12,
    ecc: PEARSON_ECC_REED_SOLOMON,
    effort: PEARSON_EFFORT_FULL,
};

pub(crate) const ECCS: [(u32, Ecc); 2] =
    [(PEARSON_ECC_REED_SOLOMON, Ecc::ReedSolomon), (PEARSON_ECC_LDPC, Ecc::Ldpc)];
pub(crate) const EFFORTS: [(u32, Effort); 3] = [
    (PEARSON_EFFORT_FULL, Effort::Full),
    (PEARSON_EFFORT_BOUNDED, Effort::Bounded),
    (PEARSON_EFFORT_QUICK, Effort::Quick),
];

pub(crate) fn number_of<T: PartialEq>(known: &[(u32, T)], choice: T) -> u32 {
    known.iter().find(|pair| pair.1 == choice).map_or(PEARSON_UNKNOWN, |pair| pair.0)
}

fn choice_of<T: Copy>(name: &str, known: &[(u32, T)], number: u32) -> Result<T, Failure> {
    known
        .iter()
        .find(|pair| pair.0 == number)
        .map(|pair| pair.1)
        .ok_or_else(|| unknown(name, number))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_options_default(options: *mut PageOptions) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("options", options, || Ok(DEFAULTS)) }
}

/// Given constants, it links nothing that they do not name.
#[inline(always)]
fn builder(ecc: Ecc, effort: Effort) -> PageCodecBuilder {
    storage::PageCodec::builder().ecc(ecc).effort(effort)
}

/// # Safety
///
/// As for [`options_or`].
unsafe fn new_codec(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
    start: fn(&PageOptions) -> Result<PageCodecBuilder, Failure>,
) -> Status {
    create(out, || {
        // SAFETY: the caller promises it.
        let (book, options) = (given("book", book)?, unsafe { options_or(options, DEFAULTS) }?);
        let builder = start(&options)?.codebook(&book.0).payload_len(options.payload_len as usize);
        let builder = match cells_per_page {
            0 => builder.parity_percent(options.parity_percent as usize),
            cells => builder.cells_per_page(cells),
        };
        Ok(PageCodec(builder.clone().build()?, builder))
    })
}

/// `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new(
    book: Option<&Codebook>,
    options: *const PageOptions,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { pearson_page_codec_new_with_cells(book, options, 0, out) }
}

/// The same for pages of exactly so many cells, with the most parity that fits. Only if `cells_per_page` is 0
/// do the options set the parity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_with_cells(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    let start = |options: &PageOptions| {
        Ok(builder(
            choice_of("ecc", &ECCS, options.ecc)?,
            choice_of("effort", &EFFORTS, options.effort)?,
        ))
    };
    // SAFETY: the struct is as long as it says.
    unsafe { new_codec(book, options, cells_per_page, out, start) }
}

/// These six are the same again, but take scheme and effort from their names and not from the options. A program
/// that makes its codecs with one of them links the code of no other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_rs_quick(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| {
            Ok(builder(Ecc::ReedSolomon, Effort::Quick))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_rs_bounded(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| {
            Ok(builder(Ecc::ReedSolomon, Effort::Bounded))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_rs_full(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| {
            Ok(builder(Ecc::ReedSolomon, Effort::Full))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_ldpc_quick(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| Ok(builder(Ecc::Ldpc, Effort::Quick)))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_ldpc_bounded(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| Ok(builder(Ecc::Ldpc, Effort::Bounded)))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_new_ldpc_full(
    book: Option<&Codebook>,
    options: *const PageOptions,
    cells_per_page: usize,
    out: Option<&mut MaybeUninit<*mut PageCodec>>,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        new_codec(book, options, cells_per_page, out, |_| Ok(builder(Ecc::Ldpc, Effort::Full)))
    }
}
