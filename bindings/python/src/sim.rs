//! Channels and simulations. Counts cross as lists, in the order of their fields.

use crate::codec::Codebook;
use crate::pages::PageCodec;
use crate::support::{detached, invalid, named};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pearson_codes::Sample;
use pearson_codes::sim::{self, Limits, PageCounts, Rate, Scheme, WordCounts};
use pyo3::prelude::*;
use std::num::NonZero;

use std::time::Duration;

/// As in the command, so that one seed gives both the same samples.
const NOISE_BLOCK_CELLS: usize = 1 << 12;

#[pyclass(frozen)]
pub(crate) struct MeasuredCells(sim::MeasuredCells);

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
pub(crate) struct Channel(sim::Channel);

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
    ) -> PyResult<Self> {
        let stuck_at = named(stuck_at)?;
        let build = || {
            let channel = match noise {
                Noise::Gaussian(sigma) => sim::Channel::gaussian(sigma)?,
                Noise::Measured(cells) => sim::Channel::replay(&cells.0),
            };
            let channel = channel.with_gain(gain.0..=gain.1)?.with_offset(offset.0..=offset.1)?;
            let channel = channel.with_stuck_cells(stuck, stuck_at)?;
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

    fn transmit(
        &self,
        py: Python<'_>,
        cells: PyReadonlyArray1<'_, u8>,
        n: NonZero<usize>,
        q: Option<usize>,
        seed: u64,
        samples: Received<'_>,
    ) -> PyResult<()> {
        let channel = q.into_iter().try_fold(self.0.clone(), sim::Channel::with_levels);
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

/// Trials, errors, seconds and threads.
type Stopping = (Option<u64>, Option<u64>, Option<f64>, usize);

fn limits((trials, errors, seconds, threads): Stopping) -> PyResult<Limits> {
    let time = seconds.map(Duration::try_from_secs_f64).transpose().map_err(invalid)?;
    let limits =
        trials.into_iter().fold(Limits::default().with_threads(threads), Limits::with_trials);
    Ok(time
        .into_iter()
        .fold(errors.into_iter().fold(limits, Limits::with_errors), Limits::with_time))
}

fn word_fields(counts: &mut WordCounts) -> [&mut u64; 8] {
    let WordCounts {
        words,
        word_errors,
        symbols,
        symbol_errors,
        symbol_error_squares,
        bits,
        bit_errors,
        bit_error_squares,
        ..
    } = counts;
    [
        words,
        word_errors,
        symbols,
        symbol_errors,
        symbol_error_squares,
        bits,
        bit_errors,
        bit_error_squares,
    ]
}

#[derive(FromPyObject)]
pub(crate) enum Words<'py> {
    Coded(PyRef<'py, Codebook>),
    Uncoded(usize, usize),
}

#[pyfunction]
pub(crate) fn simulate_words(
    py: Python<'_>,
    words: Words<'_>,
    channel: &Channel,
    detectors: Vec<String>,
    block: Option<usize>,
    seed: u64,
    stopping: Stopping,
) -> PyResult<Vec<[u64; 8]>> {
    let scheme = match words {
        Words::Coded(book) => Scheme::from(&book.0),
        Words::Uncoded(q, n) => Scheme::uncoded(q, n).map_err(invalid)?,
    };
    let kinds = detectors.iter().map(|name| named(name));
    let simulation =
        sim::WordSimulation::new(&scheme, &channel.0, &kinds.collect::<PyResult<Vec<_>>>()?)
            .map_err(invalid)?;
    let simulation =
        block.into_iter().try_fold(simulation, sim::WordSimulation::with_block).map_err(invalid)?;
    let limits = limits(stopping)?;
    let counts = detached(py, || simulation.run(seed, &limits))?;
    Ok(counts.into_iter().map(|mut counts| word_fields(&mut counts).map(|count| *count)).collect())
}

#[pyfunction]
pub(crate) fn simulate_pages(
    py: Python<'_>,
    codec: &PageCodec,
    channel: &Channel,
    seed: u64,
    stopping: Stopping,
    chip: Option<(usize, usize, Option<f64>, bool)>,
) -> PyResult<[u64; 7]> {
    let set_up = || {
        let simulation = sim::PageSimulation::new(&codec.0.original, &channel.0)?;
        let Some((steps, at_once, read_noise, hints)) = chip else { return Ok(simulation) };
        let comparator =
            sim::Comparator::suited_to(&channel.0, codec.0.original.codebook().q(), steps)?;
        let comparator =
            read_noise.into_iter().try_fold(comparator, sim::Comparator::with_read_noise)?;
        simulation.with_hints(hints).with_comparator(comparator.with_at_once(at_once)?)
    };
    let simulation = set_up().map_err(invalid)?;
    let limits = limits(stopping)?;
    let counts = detached(py, || simulation.run(seed, &limits))?;
    Ok([
        counts.pages,
        counts.pages_lost,
        counts.wrong_accepted,
        counts.cells_corrected,
        counts.thresholds,
        counts.sensings,
        counts.most_thresholds,
    ])
}

fn ends(rate: Rate) -> [f64; 3] {
    [rate.estimate, rate.low, rate.high]
}

/// Of words, symbols and bits.
#[pyfunction]
pub(crate) fn word_rates(values: [u64; 8]) -> [[f64; 3]; 3] {
    let mut counts = WordCounts::default();
    word_fields(&mut counts).into_iter().zip(values).for_each(|(count, value)| *count = value);
    [counts.word_error_rate(), counts.symbol_error_rate(), counts.bit_error_rate()].map(ends)
}

#[pyfunction]
pub(crate) fn page_rate(pages: u64, pages_lost: u64) -> [f64; 3] {
    let mut counts = PageCounts::default();
    (counts.pages, counts.pages_lost) = (pages, pages_lost);
    ends(counts.loss_rate())
}
