mod cells;
mod exact;
mod found;
mod learned;

use crate::failure::Failure;
use crate::files::{self, Output};
use crate::options::{self, CaptureOptions, Paths, TableOptions, WordOptions};
use crate::parallel::Threads;
use crate::plot;
use crate::terminal::{self, counted};
use cells::Cells;
use found::{Detected, Wanted};
use pearson_codes::forms::{Content, Element, FileLayout, Format, Gaps, Request, Sink, Style};
use pearson_codes::storage::PageCodec;
use pearson_codes::storage::stream::Capture;
use pearson_codes::{Codebook, Detector, SoftDetector};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

/// The most cells in `--block`, which bounds each thread's buffers.
const MAX_BLOCK_CELLS: usize = 1 << 22;
/// With several samples a cell: the samples that are read at a time, and the most that one word or learning block may
/// span. Both bound memory.
const COMBINED_SAMPLES: [usize; 2] = [1 << 18, 1 << 23];
/// The samples that are kept for `--plot`. More would take memory, and the histogram would look no different.
const PLOTTED_SAMPLES: u64 = 1 << 20;

/// Turn samples into the nearest codewords, one a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  echo 10.1 15.9 12.0 14.1 | pearson detect -q 4 -n 4 --json
  pearson detect -q 8 -n 64 --detector learned samples.npy --bit-llrs llrs.npy --plot levels.svg")]
pub(crate) struct Detect {
    #[command(flatten)]
    word: WordOptions,
    /// How to read the words
    #[arg(long, default_value = "pearson")]
    detector: DetectorName,
    /// The words that `learned` and `adaptive` learn from at a time [default: a page's worth]
    #[arg(long, value_name = "WORDS")]
    block: Option<usize>,
    /// With those two: write each Gray bit's ln(P(0)/P(1)), a cell a row, as .npy or text
    #[arg(long, value_name = "FILE")]
    bit_llrs: Option<PathBuf>,
    /// Drop the samples that follow the last whole word
    #[arg(long)]
    drop_rest: bool,
    /// Print a JSON object a line, with the word's gain, offset and more
    #[arg(long)]
    json: bool,
    /// Draw the samples' histogram before and after gain and offset are removed
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,
    /// The input's form [default: by extension or content]
    #[arg(long, value_parser = options::format_parser())]
    format: Option<Format>,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    capture: CaptureOptions,
    #[command(flatten)]
    table: TableOptions,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum DetectorName {
    /// Exact minimum Pearson distance, for equally spaced levels
    Pearson,
    /// Levels of any spacing and width, learned from the samples
    Learned,
    /// The same, after taking out what cells owe to their neighbours, to columns or to wander
    Adaptive,
}

#[derive(Clone)]
enum WordReader {
    Exact(Box<Detector>),
    /// The detector, and the number of words that it learns from at a time.
    Learned(Box<SoftDetector>, usize),
}

impl WordReader {
    fn detect(&mut self, first_word: u64, samples: &[f64], wanted: Wanted) -> Detected {
        match self {
            Self::Exact(detector) => exact::detect(detector, first_word, samples, wanted),
            Self::Learned(detector, block) => {
                learned::detect(detector, *block, first_word, samples, wanted)
            }
        }
    }
}

impl Detect {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let book = self.word.codebook()?;
        let (mut reader, n) = (self.reader(&book)?, book.n());
        let (capture, unit) = (
            self.capture.capture()?,
            n * if let WordReader::Learned(_, block) = reader { block } else { 1 },
        );
        let (rate, block_len) = (capture.rate(), self.block_len(unit, capture)?);
        self.check_outputs()?;
        let (picture, mut llrs) = (plot::create(self.plot.as_deref())?, self.llr_sink(&reader)?);
        let wanted = Wanted { json: self.json, plot: picture.is_some(), llrs: llrs.is_some() };
        let mut output =
            Output::create(self.paths.output.as_deref())?.beside_others(wanted.plot || wanted.llrs);
        let request = Request {
            format: self.format,
            gaps: if self.detector == DetectorName::Pearson { Gaps::None } else { Gaps::Values },
            ..Request::new(
                Content::Samples { q: book.q(), checked: false },
                n * capture.samples_per_cell(),
            )
        };
        let mut input = self.table.open(&self.paths, self.capture.with_header(request), &output)?;
        let (name, suspect) = (input.name.clone(), input.source.suspect.clone());
        input.source.skip(capture.skip()).map_err(|error| Failure::file(&name, error))?;

        let blocks = input.blocks(block_len);
        let blocks: Box<dyn Iterator<Item = _> + Send> = match capture.with_skip(0) {
            plain if plain == Capture::default() => {
                Box::new(blocks.map(|block| block.map(|(_, block)| Cells::Plain(block))))
            }
            capture => {
                Box::new(cells::combined(blocks, capture, unit * self.threads.block_units(unit)))
            }
        };
        let blocks = self.threads.map(cells::numbered(blocks, unit), move |block| {
            block.map(|(first, block)| {
                let (mut cells, rest) = block.into_values();
                let left_over = cells.split_off(cells.len() / n * n).len();
                let wanted = Wanted { plot: wanted.plot && first < PLOTTED_SAMPLES, ..wanted };
                (
                    reader.detect(first / n as u64, &cells, wanted),
                    (left_over as f64 * rate).round() as usize + rest,
                )
            })
        });

        let (mut all, mut left_over) = (Detected::default(), 0);
        for found in blocks {
            let (found, rest) = match found {
                Err(error) if self.drop_rest && error.kind() == ErrorKind::UnexpectedEof => {
                    terminal::warn(&format!("{name}: {error}"));
                    break;
                }
                found => found.map_err(|error| Failure::file(&name, error))?,
            };
            output.write_all(&found.text)?;
            if let Some((style, sink)) = &mut llrs {
                sink.write(&style.render(&found.llrs)?.0)?;
            }
            all.absorb(found);
            left_over = rest;
        }
        if left_over > 0 && (!self.drop_rest || all.words == 0) {
            let samples = counted(
                (all.words as f64 * n as f64 * rate).round() as u64 + left_over as u64,
                "sample",
            );
            let word = if rate == 1.0 { format!("n = {n}") } else { format!("{n} × {rate}") };
            let advice = suspect
                .unwrap_or("--skip passes over a lead-in, and --drop-rest drops a tail".into());
            return Err(Failure::file(
                &name,
                format_args!(
                    "{samples} are no multiple of {word}: word {} has only {left_over}; {advice}",
                    all.words
                ),
            ));
        } else if left_over > 0 {
            terminal::note(&format!(
                "dropped {} after the last whole word",
                counted(left_over as u64, "sample")
            ));
        }
        if all.words == 0 {
            return Err(Failure::file(&name, "there are no samples"));
        }
        // Undetectable words have their marks, so the output is whole even if the command then fails.
        output.commit()?;
        if let Some((_, sink)) = llrs {
            sink.finish()?.commit()?;
        }
        if let Some(picture) = picture.filter(|_| !all.plotted.samples.is_empty()) {
            plot::save(picture, &plot::histograms(&book.to_string(), book.q(), &all.plotted))?;
        }
        summarise(&all, &book).map_err(|problem| Failure::file(&name, problem))
    }

    /// The samples to read at a time, if `unit` cells are detected together.
    fn block_len(&self, unit: usize, capture: Capture) -> Result<usize, Failure> {
        let [usual, most] = COMBINED_SAMPLES;
        match unit.saturating_mul(capture.samples_per_cell()) {
            samples if samples == unit => Ok(unit * self.threads.block_units(unit)),
            samples if samples <= most => Ok(usual),
            samples => Err(Failure::Usage(format!(
                "{unit} cells at a time make {samples} samples, past the limit of {most}"
            ))),
        }
    }

    fn check_outputs(&self) -> Result<(), Failure> {
        let (input, output) = (self.paths.file.as_deref(), self.paths.output.as_deref());
        if let Some(path) = files::named(output) {
            pearson_codes::forms::check_output_name(path, Format::Text(' '))
                .map_err(Failure::Usage)?;
        }
        for further in self.bit_llrs.iter().chain(&self.plot) {
            files::check_apart(input, Some(further))?;
            files::check_distinct(output, further)?;
        }
        files::check_apart(input, output)
    }

    fn reader(&self, book: &Codebook) -> Result<WordReader, Failure> {
        if self.detector == DetectorName::Pearson {
            if self.block.is_some() || self.bit_llrs.is_some() {
                return Err(Failure::usage(
                    "--block and --bit-llrs are for --detector learned and adaptive",
                ));
            }
            return Ok(WordReader::Exact(Detector::new(book).map_err(Failure::usage)?.into()));
        }
        let (block, most) =
            (self.block.unwrap_or(PageCodec::usual_words(book)), MAX_BLOCK_CELLS / book.n());
        if !(1..=most).contains(&block) {
            return Err(Failure::Usage(format!(
                "--block {block} is outside the limits: 1 to {most} words"
            )));
        }
        let detector = SoftDetector::new(book).map_err(Failure::usage)?;
        Ok(WordReader::Learned(
            detector.with_adaptive(self.detector == DetectorName::Adaptive).into(),
            block,
        ))
    }

    fn llr_sink(&self, reader: &WordReader) -> Result<Option<(Style, Sink<Output>)>, Failure> {
        let (Some(path), WordReader::Learned(detector, _)) = (&self.bit_llrs, reader) else {
            return Ok(None);
        };
        let (format, element) = match Format::of_path(path) {
            Some(format @ (Format::Npy | Format::Text(_))) => (format, Element::F32),
            Some(Format::Raw(element @ (Element::F32 | Element::F64))) => {
                (Format::Raw(element), element)
            }
            _ => {
                return Err(Failure::usage(
                    "the name after --bit-llrs must end in .npy, .txt, .csv, .tsv, .f32 or .f64",
                ));
            }
        };
        let style =
            Style { format, element, layout: FileLayout::Rows, n: detector.llrs_per_cell() };
        Ok(Some((style, options::sink(style, Output::create(Some(path))?)?)))
    }
}

fn summarise(all: &Detected, book: &Codebook) -> Result<(), String> {
    let words = counted(all.words, "word");
    if all.erased > 0 {
        terminal::warn(&format!(
            "{} of {words} fit no gain and offset: do not trust their symbols",
            all.erased
        ));
    }
    if let Some((word, mark)) = all.first_marked {
        return Err(format!(
            "word {word} (from 0) is {mark}; {} of {words} could not be detected",
            all.marked
        ));
    }
    let memory = all.memory.map_or(String::new(), |memory| format!("\n  {memory}"));
    terminal::note(&format!("detected {words} of {book}{memory}"));
    Ok(())
}
