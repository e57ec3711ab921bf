//! Simulations and designs. Counts cross as lists, in the order of their fields.

use crate::channel::{Channel, MeasuredCells};
use crate::codec::Codebook;
use crate::pages::PageCodec;
use crate::support::{detached, invalid, named, raise};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pearson_codes::sim::own::{Own, OwnChannel, OwnDetector};
use pearson_codes::sim::{self, Limits, PageCounts, Rate, Scheme, WordCounts};
use pyo3::prelude::*;
use std::time::Duration;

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

/// A channel and detectors. Each takes a flat array, and gives one of `float64` that has the right length.
#[derive(FromPyObject)]
pub(crate) struct Functions(Option<Py<PyAny>>, Vec<Py<PyAny>>);

impl Functions {
    fn own(&self) -> Option<Own<'_>> {
        fn call<T: Element>(function: &Py<PyAny>, values: &[T]) -> Vec<f64> {
            let answer = Python::attach(|py| {
                let answer = function.bind(py).call1((PyArray1::from_slice(py, values),))?;
                Ok(answer.extract::<PyReadonlyArray1<f64>>()?.as_slice()?.to_vec())
            });
            answer.unwrap_or_else(|error| raise(error))
        }
        let channel = self.0.as_ref().map(|function| -> OwnChannel {
            Box::new(move |cells, samples| samples.copy_from_slice(&call(function, cells)))
        });
        let detectors = self
            .1
            .iter()
            .map(|function| -> OwnDetector { Box::new(move |samples| call(function, samples)) });
        (channel.is_some() || !self.1.is_empty())
            .then(|| Own { channel, detectors: detectors.collect() })
    }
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
    run: (u64, Stopping),
    functions: Functions,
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
    let (seed, limits) = (run.0, limits(run.1)?);
    let counts = detached(py, || match functions.own() {
        Some(own) => simulation.run_own(seed, &limits, own),
        None => simulation.run(seed, &limits),
    })?;
    Ok(counts.into_iter().map(|mut counts| word_fields(&mut counts).map(|count| *count)).collect())
}

#[pyfunction]
pub(crate) fn simulate_pages(
    py: Python<'_>,
    codec: &PageCodec,
    channel: &Channel,
    run: (u64, Stopping),
    functions: Functions,
    chip: Option<(usize, usize, Option<f64>, bool)>,
    references: Option<usize>,
) -> PyResult<([u64; 7], f64)> {
    let set_up = || {
        let simulation = sim::PageSimulation::new(&codec.0.original, &channel.0)?;
        let Some((steps, at_once, read_noise, hints)) = chip else { return Ok(simulation) };
        let comparator =
            sim::Comparator::suited_to(&channel.0, codec.0.original.codebook().q(), steps)?;
        let comparator =
            read_noise.into_iter().try_fold(comparator, sim::Comparator::with_read_noise)?;
        simulation.with_hints(hints).with_comparator(comparator.with_at_once(at_once)?)
    };
    let simulation = set_up()
        .and_then(|own| references.into_iter().try_fold(own, sim::PageSimulation::with_references))
        .map_err(invalid)?;
    let (seed, limits) = (run.0, limits(run.1)?);
    let counts = detached(py, || match functions.own() {
        Some(own) => simulation.run_own(seed, &limits, own),
        None => simulation.run(seed, &limits),
    })?;
    Ok((
        [
            counts.pages,
            counts.pages_lost,
            counts.wrong_accepted,
            counts.cells_corrected,
            counts.thresholds,
            counts.sensings,
            counts.most_thresholds,
        ],
        simulation.bits_per_cell(),
    ))
}

/// Targets, parity, bits a cell, capacity, standard error and pages.
type Plan = (Vec<u8>, usize, f64, f64, Option<f64>, u64);

#[pyfunction]
pub(crate) fn design(
    py: Python<'_>,
    times: Vec<PyRef<'_, MeasuredCells>>,
    loss: f64,
    page: (Option<usize>, usize, usize, String),
    seed: u64,
    threads: usize,
) -> PyResult<(Plan, Option<Plan>, bool, Vec<String>)> {
    let (q, n, payload_len, ecc) = page;
    let designer = sim::Designer::new(&Vec::from_iter(times.iter().map(|time| time.0.clone())));
    let designer = designer.and_then(|designer| designer.with_loss(loss)).map_err(invalid)?;
    let designer = q.into_iter().fold(designer, sim::Designer::with_q).with_n(n);
    let designer =
        designer.with_payload_len(payload_len).with_ecc(named(&ecc)?).with_threads(threads);
    let found = detached(py, || designer.run(seed))?.map_err(invalid)?;
    let fields = |plan: sim::Plan| {
        (
            plan.targets.clone(),
            plan.parity_percent(),
            plan.bits_per_cell(),
            plan.capacity,
            plan.standard_error,
            plan.pages,
        )
    };
    Ok((
        fields(found.best),
        found.equally_spaced.map(fields),
        found.is_confirmed_on_other_cells,
        found.caveats,
    ))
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
