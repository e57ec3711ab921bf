//! Pages read by thresholds.

use crate::pages::{PageCodec, PageReport, page_error, report_fields};
use crate::support::{Pool, detached, invalid};
use numpy::PyReadonlyArray1;
use pearson_codes::storage::{self, ThresholdError};
use pyo3::prelude::*;

/// The hint is the Python half's, so that threads can share this.
#[pyclass(frozen)]
pub(crate) struct ThresholdReader(Pool<storage::ThresholdReader>);

#[pymethods]
impl ThresholdReader {
    #[new]
    fn new(
        codec: &PageCodec,
        low: i32,
        high: i32,
        at_once: usize,
        cap: Option<usize>,
    ) -> PyResult<Self> {
        let reader = storage::ThresholdReader::new(codec.0.original.clone(), low..=high);
        let reader = reader
            .and_then(|reader| reader.with_at_once(at_once)?.with_cap(cap.unwrap_or(usize::MAX)));
        Ok(Self(Pool::new(reader.map_err(invalid)?)))
    }

    /// Without an address it takes any. `sense` must give a byte for each cell. The new hint comes last.
    fn read(
        &self,
        py: Python<'_>,
        address: Option<u64>,
        sense: Py<PyAny>,
        hint: Vec<u8>,
    ) -> PyResult<(u64, Vec<u8>, PageReport, Vec<u8>)> {
        let mut payload = vec![0; self.0.original.codec().payload_len()];
        let sense = |thresholds: &[i32], answers: &mut [u8]| {
            Python::attach(|py| {
                let given: PyReadonlyArray1<'_, u8> =
                    sense.bind(py).call1((thresholds,))?.extract()?;
                answers.copy_from_slice(given.as_slice()?);
                PyResult::Ok(())
            })
        };
        let (outcome, seen, hint) = detached(py, || {
            self.0.lend(|reader| {
                reader.set_hint(&hint);
                let outcome = match address {
                    Some(address) => {
                        reader.read(address, sense, &mut payload).map(|report| (address, report))
                    }
                    None => reader.read_any(sense, &mut payload),
                };
                (outcome, reader.codec().diagnosis(), reader.hint().to_vec())
            })
        })?;
        match outcome {
            Ok((address, report)) => Ok((address, payload, report_fields(report), hint)),
            Err(ThresholdError::Chip(error)) => Err(error),
            Err(ThresholdError::Page(error)) => Err(page_error(&error, seen)),
            Err(error) => Err(invalid(error)),
        }
    }
}
