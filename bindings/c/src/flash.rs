use crate::medium::{Callbacks, outcome};
use core::ffi::c_void;
use core::ops::RangeInclusive;
use pearson_codes::Sample;
use pearson_codes::storage::{self, Medium, PageState};

/// What flash has beside a `pearson_medium`, whose context and rules its callbacks share. A flash store erases a
/// block before it programs its pages, once each and in order. A program or an erase that fails retires the block,
/// unless reads fail too.
#[repr(C)]
pub struct Flash {
    pub size: usize,
    pub erase: Option<unsafe extern "C" fn(context: *mut c_void, block: u64) -> i32>,
    /// Sets `*is_bad` if the factory has marked the block. It may be NULL.
    pub is_bad:
        Option<unsafe extern "C" fn(context: *mut c_void, block: u64, is_bad: *mut bool) -> i32>,
    /// NULL, unless the chip only compares. It then takes the place of the medium's `read`, and does for a page
    /// what a `pearson_sense` does.
    pub sense: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            page: u64,
            thresholds: *const i32,
            thresholds_len: usize,
            answers: *mut u8,
            answers_len: usize,
        ) -> i32,
    >,
    /// From 1, where each page is rewritten by itself, to 65536.
    pub pages_per_block: u32,
    /// With `sense`: the thresholds that one sensing may apply, and their range.
    pub at_once: u32,
    pub lowest_threshold: i32,
    pub highest_threshold: i32,
}

pub(crate) struct FlashCallbacks<S>(pub(crate) Callbacks<S>, pub(crate) Flash);

impl<S: Sample> Medium for FlashCallbacks<S> {
    type Sample = S;
    type Error = i32;

    fn pages(&self) -> u64 {
        self.0.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.0.cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), i32> {
        self.0.program(page, cells)
    }

    fn read(&mut self, page: u64, samples: &mut [S]) -> Result<PageState, i32> {
        self.0.read(page, samples)
    }
}

impl<S: Sample> storage::Flash for FlashCallbacks<S> {
    fn pages_per_block(&self) -> u32 {
        self.1.pages_per_block
    }

    fn erase(&mut self, block: u64) -> Result<(), i32> {
        // SAFETY: the caller has promised a context that lasts.
        outcome(unsafe { self.1.erase.ok_or(-1)?(self.0.0.context, block) })
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, i32> {
        let (Some(ask), mut is_bad) = (self.1.is_bad, false) else { return Ok(false) };
        // SAFETY: as above.
        outcome(unsafe { ask(self.0.0.context, block, &raw mut is_bad) }).map(|()| is_bad)
    }
}

impl storage::Chip for FlashCallbacks<u8> {
    type Error = i32;

    fn pages(&self) -> u64 {
        self.0.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.0.cells_per_page()
    }

    fn thresholds(&self) -> RangeInclusive<i32> {
        self.1.lowest_threshold..=self.1.highest_threshold
    }

    fn at_once(&self) -> usize {
        self.1.at_once as usize
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), i32> {
        self.0.program(page, cells)
    }

    fn sense(&mut self, page: u64, thresholds: &[i32], answers: &mut [u8]) -> Result<(), i32> {
        let (sense, context) = (self.1.sense.ok_or(-1)?, self.0.0.context);
        // SAFETY: as above, and a callback that keeps to the buffers.
        outcome(unsafe {
            sense(
                context,
                page,
                thresholds.as_ptr(),
                thresholds.len(),
                answers.as_mut_ptr(),
                answers.len(),
            )
        })
    }

    fn pages_per_block(&self) -> u32 {
        self.1.pages_per_block
    }

    fn erase(&mut self, block: u64) -> Result<(), i32> {
        storage::Flash::erase(self, block)
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, i32> {
        storage::Flash::is_bad(self, block)
    }
}
