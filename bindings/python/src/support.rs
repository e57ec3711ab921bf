//! Arrays, errors, threads and Ctrl-C.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pearson_codes::interrupt::{stop, stoppable};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::cell::Cell;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Mutex;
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

/// Does now what is otherwise done at first use. That imports modules, which fails at exit, and holds
/// locks, which a fork may leave held.
pub(crate) fn prepare(py: Python<'_>) -> PyResult<()> {
    py.import("numpy")?;
    PyArray1::<u8>::zeros(py, 1, false).into_any().extract::<Samples>()?;
    Vec::<u8>::new().into_pyarray(py);
    Ok(())
}

pub(crate) fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The choice that has the name.
pub(crate) fn named<T: FromStr<Err: Display>>(name: &str) -> PyResult<T> {
    name.parse().map_err(invalid)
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

    /// It never waits for the lock, which a forked process may have inherited held. A clone whose work
    /// has been interrupted is not kept.
    pub(crate) fn lend<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let idle = self.idle.try_lock().ok().and_then(|mut idle| idle.pop());
        let mut lent = idle.unwrap_or_else(|| self.original.clone());
        let result = work(&mut lent);
        if let Ok(mut idle) = self.idle.try_lock() {
            idle.push(lent);
        }
        result
    }
}

std::thread_local! {
    /// On its way from [`raise`] to [`detached`].
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Ends the work of [`detached`] with an exception.
pub(crate) fn raise(error: PyErr) -> ! {
    RAISED.set(Some(error));
    stop()
}

/// Works without the GIL, on the caller's thread, until it is done or a signal's handler raises.
pub(crate) fn detached<T: Send>(py: Python<'_>, work: impl Send + FnOnce() -> T) -> PyResult<T> {
    py.detach(|| {
        let mut looked = Instant::now();
        let must_stop = move || {
            if looked.elapsed() < PATIENCE {
                return false;
            }
            // An interpreter that is shutting down cannot be asked.
            let error = Python::try_attach(|py| py.check_signals().err()).flatten();
            looked = Instant::now();
            error.map(|error| RAISED.set(Some(error))).is_some()
        };
        stoppable(must_stop, work)
            .ok_or_else(|| RAISED.take().expect("only an error stops the work"))
    })
}
