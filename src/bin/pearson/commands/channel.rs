use crate::failure::Failure;
use crate::files::{self, Output};
use crate::lists;
use crate::options::{self, CELLS_HELP, Distortion, Paths, StyleOptions, TableOptions, Targets};
use crate::parallel::Threads;
use crate::terminal::{self, counted};
use pearson_codes::forms::{Content, Element, FileLayout, Format, NumberBlock, Request};
use pearson_codes::sim::{Channel, MeasuredCells, Recorder};
use std::path::PathBuf;

/// The cells that share one stream of noise. It is fixed, so that the noise does not depend on the number of threads; a
/// change alters the samples of every seed.
const NOISE_BLOCK_CELLS: usize = 1 << 12;

/// Turn cells into samples: gain · (cell + noise) + offset
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pearson channel --gain 0.5..2 --offset -2..2 --sigma 0.1 cells.u8 -o samples.npy
  pearson channel --cells tlc_nand --read-time 365d --clip 0.53..7.5 --adc-bits 5 cells.u8 -o codes.u8
  pearson channel -q 8 --sigma 0.15 --stuck 1% --hard cells.u8 -o levels.u8
  pearson channel --stage neighbours:0.2,0.2 --stage clock:4.0002,0.5 --sigma 0.1 cells.u8 -o capture.npy")]
pub(crate) struct Transmit {
    /// Levels in a cell, for --stuck and --hard [default: those of --cells]
    #[arg(short)]
    q: Option<usize>,
    /// Cells in a word, which share a gain and an offset
    #[arg(short, default_value_t = 64, value_parser = clap::value_parser!(u32).range(2..=65_536))]
    n: u32,
    #[command(flatten)]
    distortion: Distortion,
    /// The standard deviation of the Gaussian noise, in levels; with --cells, it is added to theirs
    #[arg(long, value_name = "S", default_value = "0", allow_hyphen_values = true, value_parser = lists::number)]
    sigma: f64,
    #[arg(long, value_name = "TABLE", help = CELLS_HELP)]
    cells: Option<PathBuf>,
    /// The read time of --cells [default: the table's last]
    #[arg(long, value_name = "TIME", requires = "cells")]
    read_time: Option<String>,
    #[command(flatten)]
    targets: Targets,
    /// The same seed gives the same samples
    #[arg(long, value_name = "K", default_value_t = 0)]
    seed: u64,
    /// The input's form [default: by extension or content]
    #[arg(long, value_name = "FORMAT", value_parser = options::format_parser())]
    input_format: Option<Format>,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    style: StyleOptions,
    #[command(flatten)]
    table: TableOptions,
}

impl Transmit {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (n, seed) = (self.n as usize, self.seed);
        let measured = self.measured()?;
        let channel = match &measured {
            Some(cells) => Channel::replay(cells).with_added_sigma(self.sigma),
            None => Channel::gaussian(self.sigma),
        };
        let channel = channel.map_err(Failure::usage)?;
        let channel = self.with_q(self.distortion.apply(channel)?, measured.as_ref())?;
        let style = self.style.style(&self.paths, Element::F32, n)?;
        if channel.samples_per_cell() != 1.0 && style.layout != FileLayout::Column {
            return Err(Failure::usage(
                "the samples of a clock make no rows of words: leave out --layout",
            ));
        }
        let output = Output::create(self.paths.output.as_deref())?;
        let request = Request { format: self.input_format, ..Request::new(Content::Cells, n) };
        let input = self.table.open(&self.paths, request, &output)?;
        let (mut sink, name) = (options::sink(style, output)?, input.name.clone());
        self.warn_of_rounding(style.element);

        let noun = if channel.samples_per_cell() == 1.0 { "cell" } else { "sample" };
        let unit = NOISE_BLOCK_CELLS.next_multiple_of(n);
        let units = self.threads.block_units(unit * channel.samples_per_cell() as usize);
        let to_cells = move |block: Result<(u64, NumberBlock), _>| {
            let (first, block) = block.map_err(|error| Failure::file(&name, error))?;
            let cells = block.into_cells().map_err(|(index, value)| {
                let cell = first + index as u64;
                Failure::file(
                    &name,
                    format_args!("cell {cell} is {value}, not a level from 0 to 255"),
                )
            })?;
            Ok::<_, Failure>((first, cells))
        };
        let render =
            move |samples: &[f64]| Ok::<_, Failure>((style.render(samples)?, samples.len()));
        let blocks = input.blocks(unit * units);
        let blocks: Box<dyn Iterator<Item = _>> = if channel.stages().is_empty() {
            let mut samples = Vec::new();
            Box::new(self.threads.map(blocks, move |block| {
                let (first, cells) = to_cells(block)?;
                samples.resize(cells.len(), 0.0);
                for (number, (cells, samples)) in
                    (first / unit as u64..).zip(cells.chunks(unit).zip(samples.chunks_mut(unit)))
                {
                    channel.transmit(n, cells, seed, number, samples).map_err(Failure::usage)?;
                }
                render(&samples)
            }))
        } else {
            let recorder = channel.recorder(n, seed).map_err(Failure::usage)?;
            let samples = recorded(recorder, blocks.map(to_cells), n);
            Box::new(self.threads.map(samples, move |samples| render(&samples?)))
        };
        let (mut samples, mut clipped) = (0, 0);
        for block in blocks {
            let ((rendered, more_clipped), more) = block?;
            sink.write(&rendered)?;
            (samples, clipped) = (samples + more as u64, clipped + more_clipped as u64);
        }
        sink.finish()?.commit()?;
        if clipped > 0 {
            terminal::warn(&format!(
                "{clipped} of {samples} samples were clipped to the type {}",
                style.element
            ));
        }
        let how = measured.map_or(format!("with sigma {}", self.sigma), |measured| {
            format!(
                "as at {}, in levels: the table's 0 is {:.3}",
                measured.read_time(),
                measured.in_levels(0.0)
            )
        });
        terminal::note(&format!("read {} {how}", counted(samples, noun)));
        Ok(())
    }

    fn with_q(
        &self,
        channel: Channel,
        measured: Option<&MeasuredCells>,
    ) -> Result<Channel, Failure> {
        let is_needed = self.distortion.hard || self.distortion.stuck.is_some();
        match self.q.or(measured.filter(|_| is_needed).map(MeasuredCells::q)) {
            Some(q) => channel.with_q(q).map_err(Failure::usage),
            None if is_needed => {
                Err(Failure::usage("--stuck and --hard need -q, the levels in a cell"))
            }
            None => Ok(channel),
        }
    }

    fn measured(&self) -> Result<Option<MeasuredCells>, Failure> {
        let Some(path) = &self.cells else { return Ok(None) };
        if files::named(Some(path)).or(files::named(self.paths.file.as_deref())).is_none() {
            return Err(Failure::usage("standard input cannot hold both the table and the cells"));
        }
        files::check_apart(Some(path), self.paths.output.as_deref())?;
        Ok(self.targets.read_cells(path, self.read_time.as_slice())?.pop())
    }

    fn warn_of_rounding(&self, element: Element) {
        let Distortion { gain, offset, .. } = &self.distortion;
        if let Some(step) = self.distortion.adc_step() {
            if step > 0.7 {
                terminal::warn(&format!(
                    "the ADC's codes lie {step:.2} levels apart: narrow --clip, which is in levels times the gain"
                ));
            }
            return;
        }
        let step = element.resolution(offset.start().abs().max(offset.end().abs())) / gain.start();
        if step > 0.1
            && !self.distortion.hard
            && (self.sigma > 0.0
                || self.cells.is_some()
                || *gain != (1.0..=1.0)
                || *offset != (0.0..=0.0))
        {
            terminal::warn(&format!(
                "the type {element} rounds samples to steps of up to {step:.2} levels: choose a finer one, or more gain"
            ));
        }
    }
}

/// Stages carry their state from block to block, so they run on one thread. Text has a word in each row, so all
/// blocks but the last hold a multiple of n samples.
fn recorded(
    recorder: Recorder,
    mut blocks: impl Iterator<Item = Result<(u64, Vec<u8>), Failure>>,
    n: usize,
) -> impl Iterator<Item = Result<Vec<f64>, Failure>> {
    let (mut recorder, mut samples) = (Some(recorder), Vec::new());
    std::iter::from_fn(move || {
        let Some(block) = recorder.as_ref().and_then(|_| blocks.next()) else {
            samples.extend(recorder.take()?.finish());
            return Some(Ok(std::mem::take(&mut samples)));
        };
        let recorder = recorder.as_mut()?;
        Some(block.and_then(|(_, cells)| {
            samples.extend(recorder.push(&cells).map_err(Failure::usage)?);
            Ok(samples.drain(..samples.len() / n * n).collect())
        }))
    })
}
