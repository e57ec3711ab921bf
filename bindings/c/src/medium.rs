use crate::arguments::SampleType;
use core::ffi::c_void;
use core::marker::PhantomData;
use pearson_codes::Sample;
use pearson_codes::storage::{self, PageState};

/// Cells that are programmed and read a page at a time. Programming one page, even if it fails, must
/// leave the others as they were.
///
/// The callbacks return 0, or any other number if the medium fails. They must return, and must not call
/// their own store.
#[repr(C)]
pub struct Medium {
    pub size: usize,
    /// It is passed to the callbacks, and must last as long as the store.
    pub context: *mut c_void,
    /// Sets each cell to its level, erasing first if need be.
    pub program: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            page: u64,
            cells: *const u8,
            cells_len: usize,
        ) -> i32,
    >,
    /// Fills in a raw sample for each cell, or sets `*is_blank` if programming of the page has certainly
    /// never begun.
    pub read: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            page: u64,
            samples: *mut c_void,
            samples_len: usize,
            is_blank: *mut bool,
        ) -> i32,
    >,
    pub sample_type: SampleType,
    /// It must be the codec's.
    pub cells_per_page: u32,
    pub pages: u64,
}

/// Of a callback.
pub(crate) fn outcome(code: i32) -> Result<(), i32> {
    if code == 0 { Ok(()) } else { Err(code) }
}

/// A medium whose samples are of the type `S`.
pub(crate) struct Callbacks<S>(pub(crate) Medium, pub(crate) PhantomData<S>);

impl<S: Sample> storage::Medium for Callbacks<S> {
    type Sample = S;
    type Error = i32;

    fn pages(&self) -> u64 {
        self.0.pages
    }

    fn cells_per_page(&self) -> usize {
        self.0.cells_per_page as usize
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), i32> {
        // SAFETY: the caller has promised a callback that keeps to the buffer, and a context that lasts.
        let code =
            unsafe { self.0.program.ok_or(-1)?(self.0.context, page, cells.as_ptr(), cells.len()) };
        outcome(code)
    }

    fn read(&mut self, page: u64, samples: &mut [S]) -> Result<PageState, i32> {
        let mut is_blank = false;
        // SAFETY: as above, and `S` is the type that the caller has named.
        match unsafe {
            self.0.read.ok_or(-1)?(
                self.0.context,
                page,
                samples.as_mut_ptr().cast(),
                samples.len(),
                &raw mut is_blank,
            )
        } {
            0 if is_blank => Ok(PageState::Blank),
            0 => Ok(PageState::Programmed),
            code => Err(code),
        }
    }
}
