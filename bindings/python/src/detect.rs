//! Exact and soft detection.

use crate::codec::Codebook;
use crate::support::{Pool, Samples, detached, invalid, with_slice};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pearson_codes::{self as pc, interrupt};
use pyo3::prelude::*;

#[pyclass(frozen)]
pub(crate) struct Detector(Pool<pc::Detector>);

#[pymethods]
impl Detector {
    #[new]
    fn new(book: &Codebook) -> PyResult<Self> {
        Ok(Self(Pool::new(pc::Detector::new(&book.0).map_err(invalid)?)))
    }

    fn detect(
        &self,
        py: Python<'_>,
        samples: Samples<'_>,
        mut cells: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let cells = cells.as_slice_mut()?;
        with_slice!(samples => detached(py, || self.0.lend(|detector| detector.detect_into(samples, cells)))?).map_err(invalid)
    }
}

/// Writes each word's distance, gain, offset and noise.
#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    samples: Samples<'_>,
    cells: PyReadonlyArray1<'_, u8>,
    n: std::num::NonZero<usize>,
    mut fits: PyReadwriteArray1<'_, f64>,
) -> PyResult<()> {
    let (cells, fits) = (cells.as_slice()?, fits.as_slice_mut()?.as_chunks_mut().0);
    with_slice!(samples => detached(py, || {
        for (index, (samples, word)) in samples.chunks(n.get()).zip(cells.chunks(n.get())).enumerate().take(fits.len()) {
            interrupt::poll_at(index, n.get());
            let fit = pc::Detection::fit(samples, word).map_err(invalid)?;
            fits[index] = [fit.distance, fit.gain, fit.offset, fit.noise];
        }
        Ok(())
    })?)
}

/// The fields in the order of the Python class, if anything was found.
pub(crate) type ChannelMemory = Option<(f32, f32, f32, u32, f32, f32, f32, String)>;

pub(crate) fn memory_fields(memory: pc::ChannelMemory) -> ChannelMemory {
    let pc::ChannelMemory {
        before,
        after,
        further,
        columns,
        column_offsets,
        offset_wander,
        gain_wander,
        ..
    } = memory;
    (!memory.is_none()).then(|| {
        (
            before,
            after,
            further,
            columns,
            column_offsets,
            offset_wander,
            gain_wander,
            memory.to_string(),
        )
    })
}

#[pyclass(frozen)]
pub(crate) struct SoftDetector(pc::SoftDetector);

#[pymethods]
impl SoftDetector {
    #[new]
    fn new(book: &Codebook, adaptive: bool) -> PyResult<Self> {
        Ok(Self(pc::SoftDetector::new(&book.0).map_err(invalid)?.with_adaptive(adaptive)))
    }

    fn llrs_per_cell(&self) -> usize {
        self.0.llrs_per_cell()
    }

    /// `learned` gets each level's place, width and tail, and then each word's gain, offset and erasure.
    fn read(
        &self,
        py: Python<'_>,
        samples: Samples<'_>,
        mut symbols: PyReadwriteArray1<'_, u8>,
        mut bit_llrs: PyReadwriteArray1<'_, f32>,
        mut likelihoods: PyReadwriteArray1<'_, f32>,
        mut learned: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<ChannelMemory> {
        let (symbols, bit_llrs) = (symbols.as_slice_mut()?, bit_llrs.as_slice_mut()?);
        let (likelihoods, rows) =
            (likelihoods.as_slice_mut()?, learned.as_slice_mut()?.as_chunks_mut().0);
        // Its working memory is several times the samples', so it is not kept.
        let mut detector = self.0.clone();
        with_slice!(samples => detached(py, || {
            let learned = detector.read_into(samples, symbols, bit_llrs)?;
            let levels = learned.levels().map(|level| [level.place, level.width, level.tail]);
            let words = learned.words().map(|word| [word.gain, word.offset, word.erased.into()]);
            rows.iter_mut().zip(levels.chain(words)).for_each(|(row, values)| *row = values);
            if !likelihoods.is_empty() {
                learned.level_log_likelihoods_into(likelihoods)?;
            }
            Ok::<_, pc::Error>(memory_fields(learned.memory()))
        })?)
        .map_err(invalid)
    }
}
