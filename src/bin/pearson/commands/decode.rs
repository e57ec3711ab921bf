use crate::failure::Failure;
use crate::files::Output;
use crate::forms::{Block, Content, Format};
use crate::options::{self, PageOptions, Paths, TableOptions};
use crate::parallel::Threads;
use crate::stream::{DATA, Damage, Fault, Follower, Page, Salvage};
use crate::terminal::{self, counted};
use pearson_codes::Sample;
use pearson_codes::storage::PageCodec;
use std::fmt::Write as _;
use std::io::{ErrorKind, Write};

/// Hopeless pages are slow to read, and by then the verdict stands.
const MAX_FAULTS: u64 = 100;

/// Turn samples back into the bytes that were encoded
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pearson decode -q 4 --parity 50 --column CH1 scope.csv -o photo.jpg"
)]
pub(crate) struct Decode {
    #[command(flatten)]
    page: PageOptions,
    /// Write what can be recovered, with zeros in the gaps, and list the gaps
    #[arg(long)]
    salvage: bool,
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

/// What one page's worth of the input holds.
struct Place {
    page: Result<Page, Fault>,
    is_whole: bool,
}

#[derive(Default)]
struct Tally {
    places: u64,
    /// Pages that were read, wherever they belong.
    pages: u64,
    cells_corrected: u64,
    noise_squares: f64,
    least_margin: Option<f64>,
    /// How the file itself was cut short.
    cut: Option<String>,
}

impl Decode {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut codec = self.page.reader()?;
        let (book, page_cells) = (codec.codebook().clone(), codec.cells_per_page());
        let mut output = Output::create_verbatim(self.paths.output.as_deref())?;
        let content = Content::Samples { q: book.q(), checked: true };
        let input = self.table.open(&self.paths, self.format, content, book.n(), &output)?;
        let name = input.name.clone();
        let blocks = input.blocks(page_cells * self.threads.block_units(page_cells));
        let blocks = self.threads.map(blocks, move |block| {
            block.map(|(first, block)| read_block(&mut codec, first / page_cells as u64, &block))
        });

        let mut salvage = self.salvage.then(Salvage::new).transpose()?;
        let (mut follower, mut damage, mut tally, mut bytes) =
            (Follower::new(), Damage::default(), Tally::default(), 0);
        for block in blocks {
            let places = match block {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    tally.cut = Some(error.to_string());
                    break;
                }
                block => block.map_err(|error| Failure::file(&name, error))?,
            };
            for Place { page, is_whole } in places {
                let place = tally.count(&page);
                if let Some(salvage) = &mut salvage {
                    page.iter().try_for_each(|page| salvage.add(page))?;
                    continue;
                }
                match follower.check(place, if is_whole { page } else { Err(Fault::CutShort) }) {
                    Ok(page) if damage.pages == 0 => {
                        output.write_all(page.data())?;
                        bytes += page.data().len() as u64;
                    }
                    Ok(_) => {}
                    Err(fault) => damage.add(place, place, fault),
                }
                if damage.pages == MAX_FAULTS {
                    return Err(self.refusal(
                        &name,
                        &tally,
                        &damage,
                        Some(format!("stopped looking after page {place}")),
                    ));
                }
            }
        }

        if let Some(salvage) = salvage.filter(|_| tally.pages > 0) {
            return finish_salvage(salvage, output, &tally);
        }
        if damage.pages > 0 || tally.cut.is_some() || !follower.has_last {
            let end = (!follower.has_last).then(|| {
                format!(
                    "the stream's last page was not found: it may be truncated, from page {} on",
                    tally.places
                )
            });
            return Err(self.refusal(&name, &tally, &damage, end));
        }
        output.commit()?;
        terminal::note(&tally.summary(bytes));
        Ok(())
    }

    fn refusal(&self, name: &str, tally: &Tally, damage: &Damage, end: Option<String>) -> Failure {
        let mut message = match (tally.places, tally.pages) {
            (0, _) => format!("{name} holds no samples"),
            (_, 0) => format!("no page of {name} decodes"),
            _ => format!("{name} is not a whole stream"),
        };
        let advice = match (tally.places, tally.pages) {
            (0, _) => None,
            (_, 0) => Some(format!(
                "the parameters may differ from the writer's: this used {}. Check --format and --column too",
                self.page
            )),
            _ => Some("--salvage writes what can be recovered".into()),
        };
        let runs = damage.runs.iter().map(ToString::to_string);
        for line in runs.chain(tally.cut.clone()).chain(end).chain(advice) {
            let _ = write!(message, "\n  {line}");
        }
        Failure::Damaged(message)
    }
}

fn read_block(codec: &mut PageCodec, first_place: u64, block: &Block) -> Vec<Place> {
    if block.element.fits_single() {
        read_pages(codec, first_place, block.values(|value| value as f32), f32::NAN)
    } else {
        read_pages(codec, first_place, block.values(|value| value), f64::NAN)
    }
}

/// The samples that a last page lacks count as erased.
fn read_pages<S: Sample>(
    codec: &mut PageCodec,
    first_place: u64,
    mut samples: Vec<S>,
    absent: S,
) -> Vec<Place> {
    let (size, present) = (codec.cells_per_page(), samples.len());
    samples.resize(present.next_multiple_of(size), absent);
    let read = |(index, samples): (usize, &[S])| Place {
        page: Page::read(codec, first_place + index as u64, samples),
        is_whole: (index + 1) * size <= present,
    };
    samples.chunks(size).enumerate().map(read).collect()
}

fn finish_salvage(salvage: Salvage, mut output: Output, tally: &Tally) -> Result<(), Failure> {
    let done = salvage.write(&mut output)?;
    output.commit()?;
    terminal::note(&tally.summary(done.bytes));
    if done.unused > 0 {
        terminal::warn(&format!(
            "left out {} of another stream",
            counted(done.unused, "sound page")
        ));
    }
    let mut gaps = String::new();
    for run in done.gaps.runs.iter().filter(|run| run.first * (DATA as u64) < done.bytes) {
        let _ = write!(
            gaps,
            "\n  {run}; bytes {} to {} are zeros",
            run.first * DATA as u64,
            (run.last + 1) * DATA as u64 - 1
        );
    }
    if let Some(page) = done.missing_from {
        let _ = write!(
            gaps,
            "\n  page {page} and any after it: lost; the output ends before byte {}",
            done.bytes
        );
    }
    if gaps.is_empty() {
        Ok(())
    } else {
        Err(Failure::Damaged(format!("the salvaged output has gaps{gaps}")))
    }
}

impl Tally {
    /// Returns the place's number.
    fn count(&mut self, page: &Result<Page, Fault>) -> u64 {
        if let Ok(Page { report, .. }) = page {
            self.pages += 1;
            self.cells_corrected += report.cells_corrected as u64;
            self.noise_squares += report.noise * report.noise;
            self.least_margin = Some(report.margin.min(self.least_margin.unwrap_or(1.0)));
        }
        self.places += 1;
        self.places - 1
    }

    fn summary(&self, bytes: u64) -> String {
        format!(
            "decoded {} from {}: noise {:.3}, {} corrected, least margin {:.0}%",
            counted(bytes, "byte"),
            counted(self.pages, "page"),
            (self.noise_squares / self.pages as f64).sqrt(),
            counted(self.cells_corrected, "cell"),
            100.0 * self.least_margin.unwrap_or(0.0)
        )
    }
}
