//! Channels, and the measured cells that they replay.

use crate::support::{detached, invalid, named};
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pearson_codes::{Sample, sim};
use pyo3::prelude::*;
use std::num::NonZero;

/// As in the command, so that one seed gives both the same samples.
const NOISE_BLOCK_CELLS: usize = 1 << 12;

#[pyclass(frozen)]
pub(crate) struct MeasuredCells(pub(crate) sim::MeasuredCells);

fn wrapped(times: Result<Vec<sim::MeasuredCells>, sim::SimError>) -> PyResult<Vec<MeasuredCells>> {
    Ok(times.map_err(invalid)?.into_iter().map(MeasuredCells).collect())
}

#[pymethods]
impl MeasuredCells {
    #[staticmethod]
    fn published(name: &str) -> PyResult<Vec<Self>> {
        let known = sim::MeasuredCells::PUBLISHED.join(", ");
        let times = sim::MeasuredCells::published(name);
        wrapped(Ok(times.ok_or_else(|| invalid(format!("the table {name:?} is none of {known}")))?))
    }

    #[staticmethod]
    fn from_csv(py: Python<'_>, text: &str) -> PyResult<Vec<Self>> {
        wrapped(detached(py, || sim::MeasuredCells::from_csv(text))?)
    }

    #[staticmethod]
    fn from_moments(py: Python<'_>, rows: &Bound<'_, PyAny>) -> PyResult<Vec<Self>> {
        let rows = rows.try_iter()?.map(|row| py.check_signals().and(row)?.extract());
        let rows: Vec<(u8, String, f64, f64)> = rows.collect::<PyResult<_>>()?;
        wrapped(detached(py, || sim::MeasuredCells::from_moments(rows))?)
    }

    #[staticmethod]
    fn from_text(py: Python<'_>, text: &str) -> PyResult<Vec<Self>> {
        wrapped(detached(py, || sim::MeasuredCells::from_text(text))?)
    }

    #[staticmethod]
    fn from_rows(py: Python<'_>, rows: &Bound<'_, PyAny>) -> PyResult<Vec<Self>> {
        let rows = rows.try_iter()?.map(|row| py.check_signals().and(row)?.extract());
        let rows: Vec<sim::MeasuredRow<String>> = rows.collect::<PyResult<_>>()?;
        wrapped(detached(py, || sim::MeasuredCells::from_rows(rows))?)
    }

    fn with_targets(&self, targets: &[u8]) -> PyResult<Self> {
        self.0.with_targets(targets).map(Self).map_err(invalid)
    }

    fn read_time(&self) -> &str {
        self.0.read_time()
    }

    fn ignored_columns(&self) -> &[String] {
        self.0.ignored_columns()
    }

    fn q(&self) -> usize {
        self.0.q()
    }

    fn in_levels(&self, value: f64) -> f64 {
        self.0.in_levels(value)
    }
}

#[pyclass(frozen)]
pub(crate) struct Channel(pub(crate) sim::Channel);

#[derive(FromPyObject)]
enum Noise<'py> {
    Gaussian(f64),
    Measured(PyRef<'py, MeasuredCells>),
}

#[derive(FromPyObject)]
enum Received<'py> {
    Single(PyReadwriteArray1<'py, f32>),
    Double(PyReadwriteArray1<'py, f64>),
}

#[pymethods]
impl Channel {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        noise: Noise<'_>,
        gain: (f64, f64),
        offset: (f64, f64),
        clip: Option<(f64, f64)>,
        adc_bits: Option<u32>,
        stuck: f64,
        stuck_at: &str,
        hard: bool,
        added_sigma: f64,
        stages: Vec<String>,
    ) -> PyResult<Self> {
        let stuck_at = named(stuck_at)?;
        let build = || {
            let channel = match noise {
                Noise::Gaussian(sigma) => sim::Channel::gaussian(sigma)?,
                Noise::Measured(cells) => sim::Channel::replay(&cells.0),
            };
            let channel =
                stages.iter().try_fold(channel, |channel, stage| channel.then(stage.parse()?))?;
            let channel = channel.with_gain(gain.0..=gain.1)?.with_offset(offset.0..=offset.1)?;
            let channel =
                channel.with_stuck_cells(stuck, stuck_at)?.with_added_sigma(added_sigma)?;
            match (clip, adc_bits) {
                (Some((low, high)), Some(bits)) => channel.with_adc(low..=high, bits),
                (Some((low, high)), None) => channel.with_clip(low..=high),
                (None, _) if hard => Ok(channel.with_hard_reads()),
                (None, _) => Ok(channel),
            }
        };
        build().map(Self).map_err(invalid)
    }

    fn sigma(&self) -> f64 {
        self.0.sigma()
    }

    fn samples_per_cell(&self) -> f64 {
        self.0.samples_per_cell()
    }

    fn record<'py>(
        &self,
        py: Python<'py>,
        cells: PyReadonlyArray1<'_, u8>,
        n: usize,
        q: Option<usize>,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let channel = q.into_iter().try_fold(self.0.clone(), sim::Channel::with_q);
        let (channel, cells) = (channel.map_err(invalid)?, cells.as_slice()?);
        let samples = detached(py, || channel.record(n, cells, seed))?.map_err(invalid)?;
        Ok(PyArray1::from_vec(py, samples))
    }

    fn transmit(
        &self,
        py: Python<'_>,
        cells: PyReadonlyArray1<'_, u8>,
        n: NonZero<usize>,
        q: Option<usize>,
        seed: u64,
        samples: Received<'_>,
    ) -> PyResult<()> {
        let channel = q.into_iter().try_fold(self.0.clone(), sim::Channel::with_q);
        let (channel, cells) = (Self(channel.map_err(invalid)?), cells.as_slice()?);
        match samples {
            Received::Single(mut samples) => {
                channel.fill(py, cells, n.get(), seed, samples.as_slice_mut()?)
            }
            Received::Double(mut samples) => {
                channel.fill(py, cells, n.get(), seed, samples.as_slice_mut()?)
            }
        }
    }
}

impl Channel {
    fn fill<S: Sample>(
        &self,
        py: Python<'_>,
        cells: &[u8],
        n: usize,
        seed: u64,
        samples: &mut [S],
    ) -> PyResult<()> {
        let step = NOISE_BLOCK_CELLS.next_multiple_of(n);
        let mut blocks = (0..).zip(cells.chunks(step).zip(samples.chunks_mut(step)));
        detached(py, || {
            blocks.try_for_each(|(block, (cells, samples))| {
                self.0.transmit(n, cells, seed, block, samples)
            })
        })?
        .map_err(invalid)
    }
}
