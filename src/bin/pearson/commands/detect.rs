use crate::failure::Failure;
use crate::files::Output;
use crate::forms::{Content, Format};
use crate::options::{self, Paths, TableOptions, WordOptions};
use crate::parallel::Threads;
use crate::plot;
use crate::terminal::{self, counted};
use crate::words::{MARKS, write_word};
use pearson_codes::{Detection, Detector, Error};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

/// A histogram of more samples looks no different.
const PLOTTED_SAMPLES: u64 = 1 << 20;

/// Turn samples into the nearest codewords, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 10.1 15.9 12.0 14.1 | pearson detect -q 4 -n 4 --json")]
pub(crate) struct Detect {
    #[command(flatten)]
    word: WordOptions,
    /// Print a JSON object a line, with distance, gain, offset and noise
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
    table: TableOptions,
}

/// What became of some samples.
#[derive(Default)]
struct Found {
    text: Vec<u8>,
    words: u64,
    /// Samples after the last whole word.
    left_over: usize,
    marked: u64,
    first_marked: Option<(u64, &'static str)>,
    /// Each sample as it was read, and in levels.
    plotted: Vec<[f64; 2]>,
}

impl Detect {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let book = self.word.codebook()?;
        let (mut detector, n) = (Detector::new(&book).map_err(Failure::usage)?, book.n());
        let mut output = Output::create(self.paths.output.as_deref())?;
        let picture = plot::create(self.plot.as_deref())?;
        let input = self.table.open(
            &self.paths,
            self.format,
            Content::Samples { q: book.q(), checked: false },
            n,
            &output,
        )?;
        let (name, json, plots) = (input.name.clone(), self.json, picture.is_some());
        let suspect =
            input.source.suspect.as_ref().map_or(String::new(), |suspect| format!("; {suspect}"));
        let blocks =
            self.threads.map(input.blocks(n * self.threads.block_units(n)), move |block| {
                block.map(|(first, block)| {
                    detect(
                        &mut detector,
                        first / n as u64,
                        &block.values(|value| value),
                        json,
                        plots && first < PLOTTED_SAMPLES,
                    )
                })
            });

        let mut all = Found::default();
        for found in blocks {
            let found = found.map_err(|error| Failure::file(&name, error))?;
            output.write_all(&found.text)?;
            all.words += found.words;
            all.left_over = found.left_over;
            all.marked += found.marked;
            all.first_marked = all.first_marked.or(found.first_marked);
            all.plotted.extend(found.plotted);
        }
        if all.left_over > 0 {
            let samples = all.words * n as u64 + all.left_over as u64;
            let problem = format!(
                "{} are no multiple of n = {n}: word {} has only {}{suspect}",
                counted(samples, "sample"),
                all.words,
                all.left_over
            );
            return Err(Failure::file(&name, problem));
        }
        if all.words == 0 {
            return Err(Failure::file(&name, "there are no samples"));
        }
        // With its marks, the output is whole.
        output.commit()?;
        if let Some(picture) = picture.filter(|_| !all.plotted.is_empty()) {
            plot::save(picture, &plot::histograms(&book.to_string(), book.q(), &all.plotted))?;
        }
        if let Some((word, mark)) = all.first_marked {
            let problem = format!(
                "word {word} (from 0) is {mark}; {} of {} could not be detected",
                all.marked,
                counted(all.words, "word")
            );
            return Err(Failure::file(&name, problem));
        }
        terminal::note(&format!("detected {} of {book}", counted(all.words, "word")));
        Ok(())
    }
}

fn detect(
    detector: &mut Detector,
    first_word: u64,
    samples: &[f64],
    json: bool,
    plots: bool,
) -> Found {
    let n = detector.codebook().n();
    let mut found = Found {
        words: (samples.len() / n) as u64,
        left_over: samples.len() % n,
        ..Found::default()
    };
    let mut rest = &samples[..samples.len() - found.left_over];
    let mut cells = vec![0; rest.len()];
    while !rest.is_empty() {
        let (words, mark) = match detector.detect_into(rest, &mut cells[..rest.len()]) {
            Err(Error::FlatWord { word, .. }) => (word, Some(MARKS[0])),
            Err(Error::NonFiniteSample { word, .. }) => (word, Some(MARKS[1])),
            outcome => {
                outcome.map(|()| (rest.len() / n, None)).expect("the lengths are whole words")
            }
        };
        for (samples, word) in rest.chunks(n).zip(cells.chunks(n)).take(words) {
            let fit = (json || plots).then(|| Detection::fit(samples, word).ok()).flatten();
            if let Some(fit) = fit.as_ref().filter(|_| plots) {
                found.plotted.extend(
                    samples.iter().map(|&sample| [sample, (sample - fit.offset) / fit.gain]),
                );
            }
            match fit.filter(|_| json) {
                Some(Detection { word, distance, gain, offset, noise, .. }) => {
                    let record = json!({ "word": word, "distance": distance, "gain": gain, "offset": offset, "noise": noise });
                    found.text.extend(record.to_string().into_bytes());
                }
                None => write_word(word, &mut found.text),
            }
            found.text.push(b'\n');
        }
        let Some(mark) = mark else { break };
        found.marked += 1;
        found
            .first_marked
            .get_or_insert((first_word + ((samples.len() - rest.len()) / n + words) as u64, mark));
        let line =
            if json { json!({ "word": null, "error": mark }).to_string() } else { mark.into() };
        found.text.extend(line.bytes().chain([b'\n']));
        rest = &rest[(words + 1) * n..];
    }
    found
}
