//! From C's pointers to references. Handles and single results cross as `Option<&T>` and the like, which
//! have the layout of a pointer that may be null.

use crate::status::*;
use alloc::boxed::Box;
use core::mem::MaybeUninit;
use core::{ptr, slice};

/// Which C type the samples have.
pub type SampleType = u32;

pub const PEARSON_SAMPLE_FLOAT: SampleType = 1;
pub const PEARSON_SAMPLE_UINT8: SampleType = 2;
pub const PEARSON_SAMPLE_INT16: SampleType = 3;
pub const PEARSON_SAMPLE_UINT16: SampleType = 4;

/// Evaluates an expression with `$S` as the Rust type of the samples.
macro_rules! with_sample_type {
    ($kind:expr, $S:ident => $body:expr) => {
        with_sample_type!($kind, $S => $body; PEARSON_SAMPLE_FLOAT f32 PEARSON_SAMPLE_UINT8 u8 PEARSON_SAMPLE_INT16 i16 PEARSON_SAMPLE_UINT16 u16)
    };
    ($kind:expr, $S:ident => $body:expr; $($name:ident $type:ty)*) => {
        match $kind {
            $($crate::arguments::$name => {
                type $S = $type;
                $body
            })*
            other => return Err($crate::arguments::unknown("sample_type", other)),
        }
    };
}
pub(crate) use with_sample_type;

pub(crate) fn unknown(name: &str, value: u32) -> Failure {
    Failure::new(
        PEARSON_ERROR_INVALID_ARGUMENT,
        format_args!("`{name}` has the unknown value {value}"),
    )
}

pub(crate) fn given<T>(name: &str, pointer: Option<T>) -> Result<T, Failure> {
    pointer
        .ok_or_else(|| Failure::new(PEARSON_ERROR_NULL_POINTER, format_args!("`{name}` is NULL")))
}

pub(crate) fn put<T>(
    name: &str,
    place: Option<&mut MaybeUninit<T>>,
    value: T,
) -> Result<(), Failure> {
    given(name, place)?.write(value);
    Ok(())
}

pub(crate) fn boxed<T>(value: T) -> Result<Box<T>, Failure> {
    trybox::new(value).map_err(|_| pearson_codes::Error::OutOfMemory.into())
}

/// Runs the body of a function that makes a handle.
pub(crate) fn create<T>(
    out: Option<&mut MaybeUninit<*mut T>>,
    build: impl FnOnce() -> Result<T, Failure>,
) -> Status {
    call(|| {
        let out = given("out", out)?.write(ptr::null_mut());
        *out = Box::into_raw(boxed(build()?)?);
        Ok(())
    })
}

/// A pointer that a slice of this length may have.
fn checked<T>(name: &str, pointer: *const T, length: usize) -> Result<*const T, Failure> {
    if length == 0 {
        return Ok(ptr::dangling());
    }
    given(name, (!pointer.is_null()).then_some(()))?;
    if length > isize::MAX as usize / size_of::<T>() {
        return Err(Failure::new(
            PEARSON_ERROR_WRONG_LENGTH,
            format_args!("`{name}` cannot have the length {length}"),
        ));
    }
    pointer.is_aligned().then_some(pointer).ok_or_else(|| {
        Failure::new(PEARSON_ERROR_INVALID_ARGUMENT, format_args!("`{name}` is misaligned"))
    })
}

/// # Safety
///
/// Unless it is null, the pointer is to so many elements, which no one changes meanwhile.
pub(crate) unsafe fn input<'a, T>(
    name: &str,
    pointer: *const T,
    length: usize,
) -> Result<&'a [T], Failure> {
    // SAFETY: what can be checked has been, and the caller promises the rest.
    checked(name, pointer, length).map(|pointer| unsafe { slice::from_raw_parts(pointer, length) })
}

/// A buffer of numbers that is only written to.
///
/// # Safety
///
/// Unless it is null, the pointer is to so many elements, which no one else uses meanwhile.
pub(crate) unsafe fn output<'a, T>(
    name: &str,
    pointer: *mut T,
    length: usize,
) -> Result<&'a mut [T], Failure> {
    // SAFETY: as above.
    checked(name, pointer, length)
        .map(|pointer| unsafe { slice::from_raw_parts_mut(pointer.cast_mut(), length) })
}

pub(crate) fn check_length(name: &str, found: usize, needed: usize) -> Result<(), Failure> {
    let detail = format_args!("`{name}` has length {found}, but {needed} is needed");
    if found == needed { Ok(()) } else { Err(Failure::new(PEARSON_ERROR_WRONG_LENGTH, detail)) }
}

/// A caller's struct, which begins with its size. One from a later header is longer than ours.
pub(crate) struct Growable<T> {
    pointer: *mut T,
    size: usize,
}

impl<T> Growable<T> {
    /// # Safety
    ///
    /// Unless it is null, the pointer is to as many bytes as their first `size_t` says.
    pub(crate) unsafe fn new(name: &str, pointer: *const T) -> Result<Self, Failure> {
        // SAFETY: the caller promises it.
        unsafe { Self::grown(name, pointer, size_of::<T>()) }
    }

    /// For a struct that is only written to, and that an earlier header gave the size `first`.
    ///
    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub(crate) unsafe fn grown(
        name: &str,
        pointer: *const T,
        first: usize,
    ) -> Result<Self, Failure> {
        // SAFETY: the caller promises it.
        let size = unsafe { checked(name, pointer, 1)?.cast::<usize>().read() };
        if size != first {
            check_length(name, size.min(size_of::<T>()), size_of::<T>())?;
        }
        check_length(name, size, size.min(4096))?;
        Ok(Self { pointer: pointer.cast_mut(), size })
    }

    /// Refuses fields that we do not know, unless they are 0.
    pub(crate) fn read(&self) -> Result<T, Failure> {
        // SAFETY: `new` was promised so many bytes, and any bits are valid in these structs.
        let (known, more) = unsafe {
            (
                self.pointer.read(),
                slice::from_raw_parts(self.pointer.add(1).cast::<u8>(), self.size - size_of::<T>()),
            )
        };
        let refusal =
            || Failure::new(PEARSON_ERROR_INVALID_ARGUMENT, "a field of a later release is set");
        more.iter().all(|&byte| byte == 0).then_some(known).ok_or_else(refusal)
    }

    /// Keeps the size, and writes 0 to fields that we do not know. It is only for pointers that came mutable.
    pub(crate) fn write(self, value: T) {
        // SAFETY: `new` was promised so many bytes.
        unsafe {
            let (bytes, known) = (self.pointer.cast::<u8>(), self.size.min(size_of::<T>()));
            bytes.copy_from_nonoverlapping((&raw const value).cast(), known);
            bytes.add(known).write_bytes(0, self.size - known);
            self.pointer.cast::<usize>().write(self.size);
        }
    }
}

/// Options that may be null, for the defaults.
///
/// # Safety
///
/// As for [`Growable::new`].
pub(crate) unsafe fn options_or<T>(pointer: *const T, default: T) -> Result<T, Failure> {
    if pointer.is_null() {
        return Ok(default);
    }
    // SAFETY: the caller promises it.
    unsafe { Growable::new("options", pointer) }?.read()
}

/// The body of a function that fills in a struct.
///
/// # Safety
///
/// As for [`Growable::new`].
pub(crate) unsafe fn fill<T>(
    name: &str,
    pointer: *mut T,
    value: impl FnOnce() -> Result<T, Failure>,
) -> Status {
    // SAFETY: the caller promises it.
    unsafe { fill_grown(name, pointer, size_of::<T>(), value) }
}

/// The same for a struct that an earlier header gave the size `first`.
///
/// # Safety
///
/// As for [`Growable::new`].
pub(crate) unsafe fn fill_grown<T>(
    name: &str,
    pointer: *mut T,
    first: usize,
    value: impl FnOnce() -> Result<T, Failure>,
) -> Status {
    call(|| {
        // SAFETY: the caller promises it.
        unsafe { Growable::grown(name, pointer, first) }?.write(value()?);
        Ok(())
    })
}
