//! Pages, and files of them.

use crate::codec::Codebook;
use crate::detect::{ChannelMemory, memory_fields};
use crate::support::{Pool, Samples, detached, invalid, named, with_slice};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pearson_codes::Sample;
use pearson_codes::storage::stream::{Capture, Receiver, Report, Search, Writer};
use pearson_codes::storage::{self, Diagnosis, PageError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::io::{self, Cursor, Write};

mod raised {
    pyo3::import_exception!(pearson_codes._errors, PageError);
}

/// The fields of a diagnosis, in the order of the Python class.
fn diagnosis_fields(seen: Diagnosis) -> (&'static str, f64, f64, usize, String) {
    (seen.finding.name(), seen.noise, seen.noise_limit, seen.words_erased, seen.to_string())
}

pub(crate) fn page_error(error: &PageError, seen: Option<Diagnosis>) -> PyErr {
    let reason = match error {
        PageError::Argument(error) => return invalid(error),
        PageError::Blank => "blank",
        PageError::WrongAddress { .. } => "wrong_address",
        PageError::UnknownVersion { .. } => "unknown_version",
        PageError::WeakWords => "weak_words",
        _ => "uncorrectable",
    };
    let message = match seen.filter(|_| *error == PageError::Uncorrectable) {
        Some(seen) => format!("{error}: {seen}"),
        None => error.to_string(),
    };
    raised::PageError::new_err((message, reason, seen.map(diagnosis_fields)))
}

fn write_error(error: io::Error) -> PyErr {
    error.downcast().map_or_else(PyErr::from, |error: PageError| page_error(&error, None))
}

#[pyclass(frozen)]
pub(crate) struct PageCodec(pub(crate) Pool<storage::PageCodec>);

/// The fields of a page's report, in the order of the Python class.
pub(crate) type PageReport =
    (usize, usize, f64, f64, &'static str, &'static str, usize, usize, ChannelMemory);

pub(crate) fn report_fields(report: storage::PageReport) -> PageReport {
    let storage::PageReport { cells_corrected, words_erased, noise, margin, read_by, ecc, .. } =
        report;
    (
        cells_corrected,
        words_erased,
        noise,
        margin,
        read_by.name(),
        ecc.name(),
        report.thresholds,
        report.sensings,
        memory_fields(report.memory),
    )
}

#[pymethods]
impl PageCodec {
    #[new]
    fn new(
        py: Python<'_>,
        book: &Codebook,
        payload_len: usize,
        parity_percent: usize,
        ecc: &str,
        effort: &str,
        cells_per_page: Option<usize>,
    ) -> PyResult<Self> {
        let builder = storage::PageCodec::builder()
            .codebook(&book.0)
            .payload_len(payload_len)
            .parity_percent(parity_percent)
            .ecc(named(ecc)?)
            .effort(named(effort)?);
        let builder =
            cells_per_page.into_iter().fold(builder, storage::PageCodecBuilder::cells_per_page);
        Ok(Self(Pool::new(detached(py, || builder.build())?.map_err(invalid)?)))
    }

    fn cells_per_page(&self) -> usize {
        self.0.original.cells_per_page()
    }

    fn parity_percent(&self) -> usize {
        self.0.original.parity_percent()
    }

    fn ecc(&self) -> &'static str {
        self.0.original.ecc().name()
    }

    fn corrects_errors(&self) -> bool {
        self.0.original.corrects_errors()
    }

    fn write<'py>(
        &self,
        py: Python<'py>,
        address: u64,
        payload: PyReadonlyArray1<'_, u8>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let (payload, mut cells) = (payload.as_slice()?, vec![0; self.cells_per_page()]);
        detached(py, || self.0.lend(|codec| codec.write(address, payload, &mut cells)))?
            .map_err(|error| page_error(&error, None))?;
        Ok(cells.into_pyarray(py))
    }

    /// Without an address it takes any.
    fn read(
        &self,
        py: Python<'_>,
        address: Option<u64>,
        samples: Samples<'_>,
        are_likelihoods: bool,
    ) -> PyResult<(u64, Vec<u8>, PageReport)> {
        let mut payload = vec![0; self.0.original.payload_len()];
        let outcome = with_slice!(samples => detached(py, || self.0.lend(|codec| {
            let read = if are_likelihoods { storage::PageCodec::read_likelihoods } else { storage::PageCodec::read };
            match address {
                Some(address) => read(codec, address, samples, &mut payload).map(|report| (address, report)),
                None => codec.read_any(samples, &mut payload),
            }
            .map_err(|error| (error, codec.diagnosis()))
        }))?);
        let (address, report) = outcome.map_err(|(error, seen)| page_error(&error, seen))?;
        Ok((address, payload, report_fields(report)))
    }

    fn encode_pages<'py>(
        &self,
        py: Python<'py>,
        data: PyReadonlyArray1<'_, u8>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let (data, mut cells) = (data.as_slice()?, Vec::new());
        let length =
            (data.len() / storage::stream::DATA_LEN + 1).saturating_mul(self.cells_per_page());
        cells.try_reserve_exact(length).map_err(io::Error::from)?;
        let mut writer = Writer::new(self.0.original.clone(), cells).map_err(invalid)?;
        let cells = detached(py, || {
            writer.write_all(data).map_err(write_error)?;
            writer.finish().map_err(write_error)
        })?;
        Ok(cells?.into_pyarray(py))
    }
}

/// What is given of skip, invert and samples per cell.
type Stated = (Option<u64>, Option<bool>, Option<f64>);

fn receiver<S: Sample>(
    codec: Option<&storage::PageCodec>,
    parity: usize,
    stated: Stated,
    search: bool,
) -> Result<Receiver<S>, pearson_codes::Error> {
    let (skip, invert, samples_per_cell) = stated;
    if search {
        let search = Search::default().with_least_skip(skip.unwrap_or(0));
        let search = codec.into_iter().fold(search, |search, codec| {
            search.with_codebooks([codec.codebook().clone()]).with_parity_percent(parity)
        });
        let search = invert.into_iter().fold(search, Search::with_invert);
        return samples_per_cell
            .into_iter()
            .try_fold(search, Search::with_rate)
            .map(Receiver::searching);
    }
    let codec = codec.cloned().unwrap_or_default();
    if stated == Stated::default() {
        return Receiver::new(codec);
    }
    let capture =
        Capture::default().with_skip(skip.unwrap_or(0)).with_invert(invert.unwrap_or(false));
    Receiver::for_capture(codec, capture.with_rate(samples_per_cell.unwrap_or(1.0))?)
}

/// Returns the bytes, and the fields of the report.
#[pyfunction]
pub(crate) fn decode_pages<'py>(
    py: Python<'py>,
    samples: Samples<'_>,
    codec: Option<&PageCodec>,
    parity: usize,
    stated: Stated,
    search: bool,
    salvage: bool,
) -> PyResult<(Vec<u8>, Bound<'py, PyDict>)> {
    let mut bytes = Vec::new();
    let report = with_slice!(samples => detached(py, || {
        let mut receiver = receiver(codec.map(|codec| &codec.0.original), parity, stated, search).map_err(invalid)?;
        if salvage {
            receiver = receiver.with_salvage(Cursor::new(Vec::new()));
        }
        receiver.push(samples, &mut bytes)?;
        Ok::<_, PyErr>(receiver.finish(&mut bytes)?)
    })?)?;
    Ok((bytes, fields(py, report)?))
}

fn fields(py: Python<'_>, report: Report) -> PyResult<Bound<'_, PyDict>> {
    let damage =
        report.damage.iter().map(|run| (run.first, run.last, run.fault.name(), run.to_string()));
    let found = report.found.map(|found| {
        let capture = found.capture;
        (
            (found.codebook.q(), found.codebook.n()),
            found.parity_percent,
            capture.skip(),
            capture.invert(),
            capture.rate(),
        )
    });
    let fields = PyDict::new(py);
    fields.set_item("pages", report.pages)?;
    fields.set_item("cells_corrected", report.cells_corrected)?;
    fields.set_item("gave_up", report.gave_up)?;
    fields.set_item("noise", report.noise)?;
    fields.set_item("least_margin", report.least_margin)?;
    fields.set_item("damage", Vec::from_iter(damage))?;
    fields.set_item("diagnosis", report.diagnosis.map(diagnosis_fields))?;
    fields.set_item("memory", memory_fields(report.memory))?;
    fields.set_item("missing_from", report.missing_from)?;
    fields.set_item("unused_pages", report.unused_pages)?;
    fields.set_item("found", found)?;
    Ok(fields)
}
