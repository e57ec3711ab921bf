//! Arrays, errors, threads and Ctrl-C.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::fmt::Display;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Signals are looked at about so often. Each look may have to wait for the GIL.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(FromPyObject)]
pub(crate) enum Samples<'py> {
    F32(PyReadonlyArray1<'py, f32>),
    F64(PyReadonlyArray1<'py, f64>),
    U8(PyReadonlyArray1<'py, u8>),
    I16(PyReadonlyArray1<'py, i16>),
    U16(PyReadonlyArray1<'py, u16>),
    I8(PyReadonlyArray1<'py, i8>),
    I32(PyReadonlyArray1<'py, i32>),
}

/// Evaluates an expression with the samples as a slice of their own type.
macro_rules! with_slice {
    ($samples:ident => $body:expr) => {
        with_slice!($samples => $body; F32 F64 U8 I16 U16 I8 I32)
    };
    ($samples:ident => $body:expr; $($kind:ident)*) => {
        match &$samples {
            $(Samples::$kind(array) => {
                let $samples = array.as_slice()?;
                $body
            })*
        }
    };
}
pub(crate) use with_slice;

pub(crate) fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The one of these that has the name.
pub(crate) fn named<T: Copy>(
    what: &str,
    all: &[T],
    name: fn(T) -> &'static str,
    wanted: &str,
) -> PyResult<T> {
    let known = || Vec::from_iter(all.iter().map(|&each| name(each))).join(", ");
    let found = all.iter().copied().find(|&each| name(each) == wanted);
    found.ok_or_else(|| invalid(format!("{what} {wanted:?} is none of {}", known())))
}

/// Lends each thread a clone of its own, and keeps their buffers for the next call.
pub(crate) struct Pool<T> {
    pub(crate) original: T,
    idle: Mutex<Vec<T>>,
}

impl<T: Clone> Pool<T> {
    pub(crate) fn new(original: T) -> Self {
        Self { original, idle: Mutex::default() }
    }

    pub(crate) fn lend<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let idle = self.idle().pop();
        let mut lent = idle.unwrap_or_else(|| self.original.clone());
        let result = work(&mut lent);
        self.idle().push(lent);
        result
    }

    fn idle(&self) -> MutexGuard<'_, Vec<T>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Looks for Ctrl-C now and then, while the GIL is released.
pub(crate) struct Watch(Instant);

impl Watch {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() > PATIENCE {
            Python::attach(|py| py.check_signals())?;
            self.0 = Instant::now();
        }
        Ok(())
    }
}

/// Works through `0..length` in pieces of `step`, and stops at Ctrl-C.
pub(crate) fn in_pieces(
    length: usize,
    step: usize,
    mut work: impl FnMut(Range<usize>) -> PyResult<()>,
) -> PyResult<()> {
    let mut watch = Watch::start();
    (0..length).step_by(step).try_for_each(|start| {
        watch.check()?;
        work(start..length.min(start.saturating_add(step)))
    })
}
