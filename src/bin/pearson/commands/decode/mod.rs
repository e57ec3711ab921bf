mod diagnosis;
mod verdict;

use crate::failure::Failure;
use crate::files::{self, Output};
use crate::options::{self, CaptureOptions, Numbers, PageOptions, Paths, TableOptions};
use crate::parallel::{self, Threads};
use crate::terminal;
use pearson_codes::Sample;
use pearson_codes::forms::{Content, Format, Gaps, Request, Temporary};
use pearson_codes::storage::stream::{Found, Receiver, Report};
use pearson_codes::storage::{Effort, Finding};
use std::io::ErrorKind;

/// The samples that are read at a time. More take more memory, and fewer take more hand-overs between threads;
/// `benches/pipe.rs` measures both.
const BLOCK_SAMPLES: usize = 1 << 17;

/// Turn samples back into the bytes that were encoded
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pearson decode -q 4 --parity 50 --column CH1 scope.csv -o photo.jpg
  pearson decode --search capture.wav -o photo.jpg")]
pub(crate) struct Decode {
    #[command(flatten)]
    page: PageOptions,
    /// Find the file's start, polarity and samples per cell, and any of -q, -n and --parity that is not given
    #[arg(long)]
    search: bool,
    /// Write what can be recovered, with zeros in the gaps, and list the gaps
    #[arg(long)]
    salvage: bool,
    /// How hard a read tries before it gives a page up
    #[arg(long, default_value = "full", conflicts_with = "search", value_parser = options::by_name(Effort::ALL, Effort::name))]
    effort: Effort,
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

impl Decode {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (book, is_capture) =
            (self.page.likeliest_codebook(self.search)?, self.search || self.capture.are_given());
        // Only a salvage or a capture gives output that lacks something of the input, so only those may not replace it.
        if self.salvage || is_capture {
            files::check_apart(self.paths.file.as_deref(), self.paths.output.as_deref())?;
        }
        // Wrong usage shows before any input is waited for.
        self.receiver::<f32>()?;
        let output = Output::create_verbatim(self.paths.output.as_deref())?;
        let request = Request {
            format: self.format,
            gaps: if self.salvage { Gaps::Lines } else { Gaps::Values },
            ..Request::new(Content::Samples { q: self.page.most_levels(), checked: true }, book.n())
        };
        let input = self.table.open(&self.paths, self.capture.with_header(request), &output)?;
        if input.source.fits_single() {
            self.decode(input, output, |value| value as f32)
        } else {
            self.decode(input, output, |value| value)
        }
    }

    fn receiver<S: Sample>(&self) -> Result<Receiver<S>, Failure> {
        let receiver = if self.search {
            Ok(Receiver::searching(self.capture.narrow(self.page.search()?)?))
        } else if self.capture.are_given() {
            Receiver::for_capture(self.page.reader(self.effort)?, self.capture.capture()?)
        } else {
            Receiver::new(self.page.reader(self.effort)?)
        };
        Ok(receiver.map_err(Failure::usage)?.with_threads(self.threads.count()))
    }

    fn decode<S: Sample>(
        &self,
        input: Numbers,
        mut output: Output,
        cast: impl Fn(f64) -> S + Copy + Send + 'static,
    ) -> Result<(), Failure> {
        let (name, mut receiver) = (input.name.clone(), self.receiver()?);
        if self.salvage {
            receiver = receiver.with_salvage(Temporary::new()?);
        }
        let mut blocks = parallel::ahead(
            input
                .blocks(BLOCK_SAMPLES)
                .map(move |block| block.map(|(_, block)| block.values(cast))),
        );
        let (mut start, mut cut) = (diagnosis::Start::default(), None);
        while !receiver.is_done() {
            match blocks.next() {
                Some(Ok(samples)) => {
                    receiver.push(&samples, &mut output)?;
                    start.keep(samples, receiver.report());
                }
                Some(Err(error)) if self.salvage || error.kind() == ErrorKind::UnexpectedEof => {
                    cut = Some(error)
                }
                Some(Err(error)) => return Err(Failure::file(&name, error)),
                None => break,
            }
        }
        let report = receiver.finish(&mut output)?;
        if let Some(found) = &report.found {
            terminal::note(&format!("found the file: {}", self.spell(found)));
        }
        if self.salvage && report.pages > 0 {
            output.commit()?;
            cut.iter().for_each(|error| {
                terminal::warn(&format!("{name} was read only up to this: {error}"))
            });
            return verdict::on_salvage(&report, self.search);
        }
        // A capture may end anywhere after the file.
        let cut = cut.filter(|_| !(report.is_whole() && (self.search || self.capture.are_given())));
        if report.is_whole() && cut.is_none() {
            output.commit()?;
            terminal::note(&verdict::summary(&report));
            return Ok(());
        }
        let patience =
            if self.search { diagnosis::PATIENCE_AFTER_SEARCH } else { diagnosis::PATIENCE };
        let has_samples = !start.is_empty();
        let found = (has_samples && self.is_misread(&report)).then(|| {
            start.search(blocks.map_while(Result::ok), self.page.wider_searches(), patience)
        });
        let advice = has_samples.then(|| self.advice(&report, found.flatten())).flatten();
        Err(verdict::refusal(
            &name,
            &report,
            has_samples,
            cut.map(|error| error.to_string()).into_iter().chain(advice),
        ))
    }

    /// Whether other flags may be all that is needed. Without its parity, a clean first page still reads.
    fn is_misread(&self, report: &Report) -> bool {
        let sound_pages = u64::from(!self.page.has_parity());
        report.pages == 0
            || report.damage.first().is_some_and(|damage| damage.first <= sound_pages)
                && (!self.search || sound_pages > 0)
    }

    fn advice(&self, report: &Report, found: Option<Found>) -> Option<String> {
        let is_used = |found: &Found| {
            !self.search && self.capture.capture().is_ok_and(|used| used == found.capture)
        };
        let is_news =
            |found: &Found| !self.page.agrees_with(found) || !self.search && !is_used(found);
        // If a page reads only without its parity, the parity is damaged or cut off, and the flags are not at fault.
        let found = found.filter(|found| found.parity_percent > 0 || report.pages == 0);
        let finding = report.diagnosis.map(|seen| seen.finding);
        Some(match found.filter(is_news) {
            Some(found) if self.page.agrees_with(&found) => format!(
                "the file is there: give {}, or --search",
                self.capture.spell(found.capture)
            ),
            Some(found) => format!(
                "the parameters may differ from the writer's: a page reads with {}",
                self.spell(&found)
            ),
            _ if self.effort != Effort::Full && finding != Some(Finding::Erased) => {
                "--effort full tries harder".into()
            }
            None if report.pages > 0 => verdict::remedy(report, self.search).into(),
            None if finding == Some(Finding::Erased) => return None,
            None => {
                let tried = if self.search {
                    "give -q, -n, --code and --parity if they are unusual".into()
                } else {
                    format!("this used {}, and --search tries others", self.page)
                };
                let noise = match finding {
                    Some(Finding::Clean) => "",
                    _ => {
                        "\n  Or the noise is too great: `encode --ecc ldpc` and more --parity stand more"
                    }
                };
                format!(
                    "the parameters may differ from the writer's: {tried}. Check --format and --column too.{noise}"
                )
            }
        })
    }

    fn spell(&self, found: &Found) -> String {
        format!("{} {}", self.page.spell(found), self.capture.spell(found.capture))
    }
}
