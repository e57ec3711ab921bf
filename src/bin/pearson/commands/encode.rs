use crate::failure::Failure;
use crate::files::{Input, Output};
use crate::forms::Element;
use crate::options::{self, PageOptions, Paths, StyleOptions};
use crate::parallel::Threads;
use crate::stream::{PAYLOAD, Splitter};
use crate::terminal::{self, counted};
use pearson_codes::storage::Ecc;
use std::io;

/// Turn any bytes into cells, as storage pages
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pearson encode -q 4 --parity 50 photo.jpg -o cells.u8")]
pub(crate) struct Encode {
    #[command(flatten)]
    page: PageOptions,
    /// The parity's scheme: ldpc stands far more noise in the same cells. `decode` reads either
    #[arg(long, value_name = "SCHEME", default_value = "rs", value_parser = options::ecc_parser())]
    ecc: Ecc,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    style: StyleOptions,
}

impl Encode {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut codec = self.page.codec(self.ecc)?;
        let (book, page_cells) = (codec.codebook().clone(), codec.cells_per_page());
        let style = self.style.style(&self.paths, Element::U8, book.n())?;
        style.render_cells(vec![(book.q() - 1) as u8]).map_err(Failure::usage)?;
        if self.page.has_parity() && !codec.corrects_errors() {
            terminal::warn(
                "this parity is too little to correct even one wrong cell: raise --parity",
            );
        }
        let output = Output::create(self.paths.output.as_deref())?;
        let Input { name, bytes } = Input::open_with_progress(self.paths.file.as_deref(), &output)?;
        let mut sink = options::sink(style, output)?;

        let (mut splitter, block_pages) =
            (Splitter::new(bytes), self.threads.block_units(page_cells));
        let jobs = (0_u64..)
            .step_by(block_pages)
            .map_while(move |first| Some((first, splitter.next_pages(block_pages).transpose()?)));
        let blocks = self.threads.map(jobs, move |(first, block)| {
            let (payloads, length) = block.map_err(|error| Failure::file(&name, error))?;
            let pages = payloads.len() / PAYLOAD;
            let mut cells = vec![0; pages * page_cells];
            for (address, (payload, cells)) in
                (first..).zip(payloads.chunks(PAYLOAD).zip(cells.chunks_mut(page_cells)))
            {
                codec.write(address, payload, cells).map_err(io::Error::other)?;
            }
            Ok::<_, Failure>((style.render_cells(cells)?, pages as u64, length as u64))
        });
        let (mut pages, mut bytes) = (0, 0);
        for block in blocks {
            let (rendered, more_pages, more_bytes) = block?;
            sink.write(&rendered)?;
            (pages, bytes) = (pages + more_pages, bytes + more_bytes);
        }
        sink.finish()?.commit()?;
        terminal::note(&format!(
            "encoded {} in {}: {} cells of {book}",
            counted(bytes, "byte"),
            counted(pages, "page"),
            pages * page_cells as u64
        ));
        Ok(())
    }
}
