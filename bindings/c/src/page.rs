use crate::arguments::{
    Growable, SampleType, fill, fill_grown, given, input, output, put, with_sample_type,
};
use crate::page_options::{ECCS, EFFORTS, PEARSON_UNKNOWN, PageCodec, number_of};
use crate::status::{Failure, Status, call};
use alloc::boxed::Box;
use core::ffi::c_void;
use core::mem::{MaybeUninit, offset_of};
use pearson_codes::storage::{self, Finding, PageError, ReadBy};

pub const PEARSON_READ_BY_GUESS: u32 = 0;
pub const PEARSON_READ_BY_EXACT: u32 = 1;
pub const PEARSON_READ_BY_LEARNED: u32 = 2;
pub const PEARSON_READ_BY_LIKELIHOODS: u32 = 3;
pub const PEARSON_READ_BY_ADAPTIVE: u32 = 4;

/// The latest read ended in neither PEARSON_ERROR_UNCORRECTABLE nor PEARSON_ERROR_BLANK.
pub const PEARSON_FINDING_NONE: u32 = 0;
/// The samples show one level and no other, as cells do that were never programmed.
pub const PEARSON_FINDING_ERASED: u32 = 1;
/// The levels are clear, so the page was probably written with other parameters.
pub const PEARSON_FINDING_CLEAN: u32 = 2;
/// The noise is near or beyond what the parity stands.
pub const PEARSON_FINDING_NOISY: u32 = 3;
/// Too many words or cells are flat, missing or far from every level.
pub const PEARSON_FINDING_RUINED: u32 = 4;

#[repr(C)]
pub struct PageInfo {
    pub size: usize,
    pub payload_len: usize,
    /// Whether the parity is enough to correct a wrong cell.
    pub corrects_errors: bool,
    pub cells_per_page: usize,
    /// As in the options, except that without parity the scheme is Reed-Solomon.
    pub parity_percent: u32,
    pub ecc: u32,
    pub effort: u32,
    /// Always 0.
    pub reserved: u32,
}

/// How a successful read went.
#[repr(C)]
pub struct PageReport {
    pub size: usize,
    pub cells_corrected: usize,
    pub words_erased: usize,
    /// The noise's estimated standard deviation, in levels.
    pub noise: f64,
    /// The share of correcting power left: 1 if nothing was wrong, 0 at the brink.
    pub margin: f64,
    /// A PEARSON_READ_BY_.
    pub read_by: u32,
    /// The PEARSON_ECC_ that the page was written with.
    pub ecc: u32,
    /// The thresholds that were applied, and the sensings that those took. For samples they are 0.
    pub thresholds: usize,
    pub sensings: usize,
    /// What PEARSON_READ_BY_ADAPTIVE took out of the samples; 0 for what it did not find. These two are the shares
    /// that a sample holds of the cell before it and of the one after.
    pub memory_before: f32,
    pub memory_after: f32,
    /// The root of the summed squares of its shares of cells that are further off.
    pub memory_further: f32,
    /// The sense amplifiers that seem to read the cells in turn, and the deviation of their offsets in levels.
    pub memory_columns: u32,
    pub memory_column_offsets: f32,
    /// The deviation of an offset that moves within words, in levels, and that of the gain as a share of it.
    pub memory_offset_wander: f32,
    pub memory_gain_wander: f32,
    /// Always 0.
    pub reserved: u32,
}

impl PageReport {
    pub(crate) const FIRST_SIZE: usize = offset_of!(Self, thresholds);
}

/// # Safety
///
/// As for [`Growable::new`].
pub(crate) unsafe fn optional_report(
    report: *mut PageReport,
) -> Result<Option<Growable<PageReport>>, Failure> {
    // SAFETY: the caller promises it.
    (!report.is_null())
        .then(|| unsafe { Growable::grown("report", report, PageReport::FIRST_SIZE) })
        .transpose()
}

impl From<storage::PageReport> for PageReport {
    fn from(
        storage::PageReport {
            cells_corrected,
            words_erased,
            noise,
            margin,
            read_by,
            ecc,
            thresholds,
            sensings,
            memory,
            ..
        }: storage::PageReport,
    ) -> Self {
        let read_by = match read_by {
            ReadBy::Guess => PEARSON_READ_BY_GUESS,
            ReadBy::Exact => PEARSON_READ_BY_EXACT,
            ReadBy::Likelihoods => PEARSON_READ_BY_LIKELIHOODS,
            ReadBy::Learned => PEARSON_READ_BY_LEARNED,
            ReadBy::Adaptive => PEARSON_READ_BY_ADAPTIVE,
            _ => PEARSON_UNKNOWN,
        };
        let ecc = number_of(&ECCS, ecc);
        Self {
            size: 0,
            cells_corrected,
            words_erased,
            noise,
            margin,
            read_by,
            ecc,
            thresholds,
            sensings,
            memory_before: memory.before,
            memory_after: memory.after,
            memory_further: memory.further,
            memory_columns: memory.columns,
            memory_column_offsets: memory.column_offsets,
            memory_offset_wander: memory.offset_wander,
            memory_gain_wander: memory.gain_wander,
            reserved: 0,
        }
    }
}

/// What a failed read saw.
#[repr(C)]
#[derive(Default)]
pub struct Diagnosis {
    pub size: usize,
    /// Words that are flat, not finite or badly fitting.
    pub words_erased: usize,
    /// The estimated noise, and that at which pages with this parity begin to be lost, in levels.
    pub noise: f64,
    pub noise_limit: f64,
    /// A PEARSON_FINDING_, which is the likeliest cause. Later releases may add others.
    pub finding: u32,
    /// Always 0.
    pub reserved: u32,
}

impl From<Option<storage::Diagnosis>> for Diagnosis {
    fn from(seen: Option<storage::Diagnosis>) -> Self {
        seen.map_or(
            Self { finding: PEARSON_FINDING_NONE, ..Self::default() },
            |storage::Diagnosis { finding, noise, noise_limit, words_erased, .. }| {
                let finding = match finding {
                    Finding::Erased => PEARSON_FINDING_ERASED,
                    Finding::Clean => PEARSON_FINDING_CLEAN,
                    Finding::Noisy => PEARSON_FINDING_NOISY,
                    Finding::Ruined => PEARSON_FINDING_RUINED,
                    _ => PEARSON_UNKNOWN,
                };
                Self { words_erased, noise, noise_limit, finding, ..Self::default() }
            },
        )
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_page_codec_free(codec: Option<Box<PageCodec>>) {
    drop(codec);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_get_info(
    codec: Option<&PageCodec>,
    info: *mut PageInfo,
) -> Status {
    let describe = || {
        let PageCodec(codec, _) = given("codec", codec)?;
        Ok(PageInfo {
            size: 0,
            payload_len: codec.payload_len(),
            cells_per_page: codec.cells_per_page(),
            corrects_errors: codec.corrects_errors(),
            parity_percent: codec.parity_percent() as u32,
            ecc: number_of(&ECCS, codec.ecc()),
            effort: number_of(&EFFORTS, codec.effort()),
            reserved: 0,
        })
    };
    // SAFETY: the struct is as long as it says.
    unsafe { fill_grown("info", info, offset_of!(PageInfo, parity_percent), describe) }
}

/// Takes all the memory that the codec can ever need. Afterwards no write or read calls malloc.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_page_codec_reserve(codec: Option<&mut PageCodec>) -> Status {
    call(|| Ok(given("codec", codec)?.0.reserve()?))
}

/// The bytes that reserving asks for.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_page_codec_reserve_bytes(
    codec: Option<&PageCodec>,
    bytes: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| put("bytes", bytes, given("codec", codec)?.0.reserve_bytes()))
}

/// Encodes the page that is to be stored at an address.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_write(
    codec: Option<&mut PageCodec>,
    address: u64,
    payload: *const u8,
    payload_len: usize,
    cells: *mut u8,
    cells_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (payload, cells) = unsafe {
            (input("payload", payload, payload_len)?, output("cells", cells, cells_len)?)
        };
        Ok(given("codec", codec)?.0.write(address, payload, cells)?)
    })
}

/// Decodes the page that was read from an address. After a failure the payload is untouched. `report`
/// may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_read(
    codec: Option<&mut PageCodec>,
    address: u64,
    samples: *const c_void,
    sample_type: SampleType,
    samples_len: usize,
    payload: *mut u8,
    payload_len: usize,
    report: *mut PageReport,
) -> Status {
    let read = |codec: &mut storage::PageCodec| {
        with_sample_type!(sample_type, S => {
            // SAFETY: the buffers are as long as the caller says, and apart.
            let (samples, payload) = unsafe { (input("samples", samples.cast::<S>(), samples_len)?, output("payload", payload, payload_len)?) };
            Ok(codec.read(address, samples, payload))
        })
    };
    // SAFETY: the struct is as long as it says.
    unsafe { read_with(codec, report, read) }
}

/// The same, but it takes a page whatever address that was written for, and gives the address.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_read_any(
    codec: Option<&mut PageCodec>,
    address: Option<&mut MaybeUninit<u64>>,
    samples: *const c_void,
    sample_type: SampleType,
    samples_len: usize,
    payload: *mut u8,
    payload_len: usize,
    report: *mut PageReport,
) -> Status {
    let read = |codec: &mut storage::PageCodec| {
        let address = given("address", address)?;
        let found = with_sample_type!(sample_type, S => {
            // SAFETY: the buffers are as long as the caller says, and apart.
            let (samples, payload) = unsafe { (input("samples", samples.cast::<S>(), samples_len)?, output("payload", payload, payload_len)?) };
            codec.read_any(samples, payload)
        });
        Ok(found.map(|(found, report)| {
            address.write(found);
            report
        }))
    };
    // SAFETY: the struct is as long as it says.
    unsafe { read_with(codec, report, read) }
}

/// As `pearson_page_codec_read`, from your own model of the cells: for each cell in turn, the natural logarithm of each of the
/// q levels' likelihood, up to a constant of that cell's. A NaN marks a cell of which nothing is known.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_read_likelihoods(
    codec: Option<&mut PageCodec>,
    address: u64,
    log_likelihoods: *const f32,
    log_likelihoods_len: usize,
    payload: *mut u8,
    payload_len: usize,
    report: *mut PageReport,
) -> Status {
    let read = |codec: &mut storage::PageCodec| {
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (given, payload) = unsafe {
            (
                input("log_likelihoods", log_likelihoods, log_likelihoods_len)?,
                output("payload", payload, payload_len)?,
            )
        };
        Ok(codec.read_likelihoods(address, given, payload))
    };
    // SAFETY: the struct is as long as it says.
    unsafe { read_with(codec, report, read) }
}

/// # Safety
///
/// As for [`Growable::new`].
unsafe fn read_with(
    codec: Option<&mut PageCodec>,
    report: *mut PageReport,
    read: impl FnOnce(
        &mut storage::PageCodec,
    ) -> Result<Result<storage::PageReport, PageError>, Failure>,
) -> Status {
    call(|| {
        // SAFETY: the caller promises it.
        let report = unsafe { optional_report(report) }?;
        let PageCodec(codec, _) = given("codec", codec)?;
        let found = read(codec)?.map_err(|error| Failure::from(error).with(codec.diagnosis()))?;
        report.into_iter().for_each(|report| report.write(found.into()));
        Ok(())
    })
}

/// What the codec's latest read saw, if it failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_page_codec_get_diagnosis(
    codec: Option<&PageCodec>,
    diagnosis: *mut Diagnosis,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("diagnosis", diagnosis, || Ok(given("codec", codec)?.0.diagnosis().into())) }
}
