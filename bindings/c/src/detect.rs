use crate::arguments::{
    Growable, SampleType, check_length, create, given, input, output, with_sample_type,
};
use crate::codebook::Codebook;
use crate::status::{Failure, Status, call};
use alloc::boxed::Box;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use pearson_codes as pc;

/// Exact minimum Pearson distance detection, for equally spaced levels.
pub struct Detector(pc::Detector);
/// Reads levels of any spacing and width, which it learns from the samples of each call.
pub struct SoftDetector(pc::SoftDetector);

#[unsafe(no_mangle)]
pub extern "C" fn pearson_detector_new(
    book: Option<&Codebook>,
    out: Option<&mut MaybeUninit<*mut Detector>>,
) -> Status {
    create(out, || Ok(Detector(pc::Detector::new(&given("book", book)?.0)?)))
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_detector_free(detector: Option<Box<Detector>>) {
    drop(detector);
}

/// Detects whole words that lie end to end. There is a cell for each sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_detector_detect(
    detector: Option<&mut Detector>,
    samples: *const c_void,
    sample_type: SampleType,
    samples_len: usize,
    cells: *mut u8,
    cells_len: usize,
) -> Status {
    call(|| {
        with_sample_type!(sample_type, S => {
            // SAFETY: the buffers are as long as the caller says, and apart.
            let (samples, cells) = unsafe { (input("samples", samples.cast::<S>(), samples_len)?, output("cells", cells, cells_len)?) };
            Ok(given("detector", detector)?.0.detect_into(samples, cells)?)
        })
    })
}

/// The caller's buffers for a soft read. Those after `bit_llrs` may be left out, with a length of 0.
/// A cell of level x in word w reads as gain[w] * (place[x] + noise) + offset[w], where the noise
/// has the deviation width[x], but for the share tail[x] of the cells that lie in a heavy tail.
#[repr(C)]
pub struct SoftReading {
    pub size: usize,
    /// Each cell's likeliest level.
    pub symbols: *mut u8,
    pub symbols_len: usize,
    /// For each cell, ln(P(0)/P(1)) of each bit of its Gray code, most significant first.
    pub bit_llrs: *mut f32,
    pub bit_llrs_len: usize,
    /// For each cell, ln p(sample | level) of each of the q levels, less the greatest.
    pub level_log_likelihoods: *mut f32,
    pub level_log_likelihoods_len: usize,
    /// One of each for each of the q levels.
    pub place: *mut f64,
    pub width: *mut f64,
    pub tail: *mut f64,
    pub levels_len: usize,
    /// One of each for each word. An erased word is flat, or fits no gain and offset.
    pub gain: *mut f64,
    pub offset: *mut f64,
    pub erased: *mut u8,
    pub words_len: usize,
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_soft_detector_new(
    book: Option<&Codebook>,
    out: Option<&mut MaybeUninit<*mut SoftDetector>>,
) -> Status {
    create(out, || Ok(SoftDetector(pc::SoftDetector::new(&given("book", book)?.0)?)))
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_soft_detector_free(detector: Option<Box<SoftDetector>>) {
    drop(detector);
}

/// Learns from whole words of scrambled data, and reads them. A page's worth is enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_soft_detector_read(
    detector: Option<&mut SoftDetector>,
    samples: *const c_void,
    sample_type: SampleType,
    samples_len: usize,
    reading: *const SoftReading,
) -> Status {
    call(|| {
        // SAFETY: the struct is as long as it says.
        let (SoftDetector(detector), to) =
            (given("detector", detector)?, unsafe { Growable::new("reading", reading) }?.read()?);
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (symbols, bit_llrs) = unsafe {
            (
                output("symbols", to.symbols, to.symbols_len)?,
                output("bit_llrs", to.bit_llrs, to.bit_llrs_len)?,
            )
        };
        // SAFETY: as above.
        let learned = with_sample_type!(sample_type, S => detector.read_into(unsafe { input("samples", samples.cast::<S>(), samples_len) }?, symbols, bit_llrs)?);
        // SAFETY: as above.
        unsafe {
            if to.level_log_likelihoods_len > 0 {
                learned.level_log_likelihoods_into(output(
                    "level_log_likelihoods",
                    to.level_log_likelihoods,
                    to.level_log_likelihoods_len,
                )?)?;
            }
            hand_over("place", to.place, to.levels_len, learned.levels().map(|level| level.place))?;
            hand_over("width", to.width, to.levels_len, learned.levels().map(|level| level.width))?;
            hand_over("tail", to.tail, to.levels_len, learned.levels().map(|level| level.tail))?;
            hand_over("gain", to.gain, to.words_len, learned.words().map(|word| word.gain))?;
            hand_over("offset", to.offset, to.words_len, learned.words().map(|word| word.offset))?;
            hand_over(
                "erased",
                to.erased,
                to.words_len,
                learned.words().map(|word| word.erased.into()),
            )
        }
    })
}

/// # Safety
///
/// As for [`output`].
unsafe fn hand_over<T>(
    name: &str,
    pointer: *mut T,
    length: usize,
    values: impl ExactSizeIterator<Item = T>,
) -> Result<(), Failure> {
    check_length(name, length, if length == 0 { 0 } else { values.len() })?;
    // SAFETY: the caller promises it.
    unsafe { output(name, pointer, length) }?
        .iter_mut()
        .zip(values)
        .for_each(|(place, value)| *place = value);
    Ok(())
}
