use crate::arguments::{
    Growable, check_length, create, fill, given, input, options_or, output, put,
};
use crate::medium::outcome;
use crate::page::{Diagnosis, PageReport, optional_report};
use crate::page_options::PageCodec;
use crate::status::{Failure, Status, call};
use alloc::boxed::Box;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use pearson_codes::storage::{self, ThresholdError};

/// Reads pages from a chip that only compares its cells with thresholds. It chooses those itself, and starts
/// from the levels of the last page that it read: its hint.
pub struct ThresholdReader(storage::ThresholdReader);

#[repr(C)]
pub struct ThresholdOptions {
    pub size: usize,
    /// The thresholds that one sensing may apply, up to 255. The default is 1.
    pub at_once: u32,
    /// The most thresholds for one page. The default is UINT32_MAX, which leaves it to the reader.
    pub cap: u32,
}

const DEFAULTS: ThresholdOptions = ThresholdOptions { size: 0, at_once: 1, cap: u32::MAX };

/// Writes for each cell how many of these ascending thresholds it exceeds. It returns 0, or any other number
/// if the chip fails. It must return, and must not call its own reader.
pub type Sense = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        thresholds: *const i32,
        thresholds_len: usize,
        answers: *mut u8,
        answers_len: usize,
    ) -> i32,
>;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_options_default(
    options: *mut ThresholdOptions,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("options", options, || Ok(DEFAULTS)) }
}

/// For the thresholds from `low` to `high`. `options` may be NULL. The reader has a codec of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_reader_new(
    codec: Option<&PageCodec>,
    low: i32,
    high: i32,
    options: *const ThresholdOptions,
    out: Option<&mut MaybeUninit<*mut ThresholdReader>>,
) -> Status {
    create(out, || {
        // SAFETY: the struct is as long as it says.
        let ThresholdOptions { at_once, cap, .. } = unsafe { options_or(options, DEFAULTS) }?;
        let reader =
            storage::ThresholdReader::new(given("codec", codec)?.1.clone().build()?, low..=high)?;
        Ok(ThresholdReader(reader.with_at_once(at_once as usize)?.with_cap(cap as usize)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_threshold_reader_free(reader: Option<Box<ThresholdReader>>) {
    drop(reader);
}

/// Takes all the memory that the reader can ever need. Afterwards no read calls malloc.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_threshold_reader_reserve(reader: Option<&mut ThresholdReader>) -> Status {
    call(|| Ok(given("reader", reader)?.0.reserve()?))
}

/// The bytes that reserving asks for.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_threshold_reader_reserve_bytes(
    reader: Option<&mut ThresholdReader>,
    bytes: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| put("bytes", bytes, given("reader", reader)?.0.reserve_bytes()))
}

/// Reads the page at an address. If `sense` fails, the status is PEARSON_ERROR_MEDIUM_FAILED, and `chip_error` gets
/// what it returned. That and `report` may be NULL. After a failure the payload is untouched.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_reader_read(
    reader: Option<&mut ThresholdReader>,
    address: u64,
    sense: Sense,
    context: *mut c_void,
    payload: *mut u8,
    payload_len: usize,
    report: *mut PageReport,
    chip_error: Option<&mut MaybeUninit<i32>>,
) -> Status {
    call(|| {
        // SAFETY: the buffer and the struct are as long as the caller says.
        let (payload, report) =
            unsafe { (output("payload", payload, payload_len)?, optional_report(report)?) };
        let (ThresholdReader(reader), sense) = (given("reader", reader)?, given("sense", sense)?);
        let sense = |thresholds: &[i32], answers: &mut [u8]| {
            // SAFETY: the caller has promised a callback that keeps to the buffers.
            let code = unsafe {
                sense(
                    context,
                    thresholds.as_ptr(),
                    thresholds.len(),
                    answers.as_mut_ptr(),
                    answers.len(),
                )
            };
            outcome(code)
        };
        let outcome = reader.read(address, sense, payload);
        if let (Err(ThresholdError::Chip(code)), Some(place)) = (&outcome, chip_error) {
            place.write(*code);
        }
        let found =
            outcome.map_err(|error| Failure::from(error).with(reader.codec().diagnosis()))?;
        report.into_iter().for_each(|report: Growable<PageReport>| report.write(found.into()));
        Ok(())
    })
}

/// Saves the hint, which has 8 q bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_reader_get_hint(
    reader: Option<&ThresholdReader>,
    hint: *mut u8,
    hint_len: usize,
) -> Status {
    call(|| {
        let own = given("reader", reader)?.0.hint();
        check_length("hint", hint_len, own.len())?;
        // SAFETY: the buffer is as long as the caller says.
        unsafe { output("hint", hint, hint_len) }?.copy_from_slice(own);
        Ok(())
    })
}

/// Restores a hint. Any bytes will do, since it changes only what a read costs. With none, the reader forgets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_reader_set_hint(
    reader: Option<&mut ThresholdReader>,
    hint: *const u8,
    hint_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffer is as long as the caller says.
        given("reader", reader)?.0.set_hint(unsafe { input("hint", hint, hint_len) }?);
        Ok(())
    })
}

/// What the reader's latest read saw, if it failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_threshold_reader_get_diagnosis(
    reader: Option<&ThresholdReader>,
    diagnosis: *mut Diagnosis,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe {
        fill("diagnosis", diagnosis, || Ok(given("reader", reader)?.0.codec().diagnosis().into()))
    }
}
