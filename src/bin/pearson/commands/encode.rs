use crate::failure::Failure;
use crate::files::{Input, Output};
use crate::options::{self, PageOptions, Paths, StyleOptions};
use crate::parallel::Threads;
use crate::terminal::{self, counted};
use pearson_codes::forms::{ByteStream, Element};
use pearson_codes::storage::stream::{DATA_LEN, Writer};
use pearson_codes::storage::{Ecc, Effort, PageCodec};
use std::io::{Read, Write};

/// Turn any bytes into cells, as storage pages
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pearson encode -q 4 --parity 50 photo.jpg -o cells.u8")]
pub(crate) struct Encode {
    #[command(flatten)]
    page: PageOptions,
    /// The parity's scheme: ldpc stands far more noise in the same cells. `decode` reads either
    #[arg(long, value_name = "SCHEME", default_value = "rs", value_parser = options::by_name(Ecc::ALL, Ecc::name))]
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
        let codec = self.page.codec(self.ecc, Effort::default())?;
        let (book, page_cells) = (codec.codebook().clone(), codec.cells_per_page());
        let style = self.style.style(&self.paths, Element::U8, book.n())?;
        style.render_cells(vec![(book.q() - 1) as u8]).map_err(Failure::usage)?;
        if self.page.has_parity() && !codec.corrects_errors() {
            terminal::warn(
                "this parity is too little to correct even one wrong cell: raise --parity",
            );
        }
        let output = Output::create(self.paths.output.as_deref())?;
        let Input { name, bytes, length } =
            Input::open_with_progress(self.paths.file.as_deref(), &output)?;
        style.check_count(
            (length.unwrap_or(0) / DATA_LEN as u64 + 1).saturating_mul(page_cells as u64),
        )?;
        let mut sink = options::sink(style, output)?;

        let blocks = self.threads.map(self.cells(codec, name, bytes)?, move |block| {
            let (cells, bytes) = block?;
            Ok::<_, Failure>((cells.len() as u64, bytes, style.render_cells(cells)?))
        });
        let (mut cells, mut bytes) = (0, 0);
        for block in blocks {
            let (more_cells, more_bytes, rendered) = block?;
            sink.write(&rendered)?;
            (cells, bytes) = (cells + more_cells, bytes + more_bytes);
        }
        sink.finish()?.commit()?;
        terminal::note(&format!(
            "encoded {} in {}: {cells} cells of {book}",
            counted(bytes, "byte"),
            counted(cells / page_cells as u64, "page"),
        ));
        Ok(())
    }

    /// Blocks of whole pages, each with the number of bytes that were read for it.
    fn cells(
        &self,
        codec: PageCodec,
        name: String,
        mut bytes: ByteStream,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, u64), Failure>> + Send + use<>, Failure> {
        let block_len = self.threads.block_units(codec.cells_per_page()) * DATA_LEN;
        let mut writer = Some(
            Writer::new(codec, Vec::new())
                .map_err(Failure::usage)?
                .with_threads(self.threads.count()),
        );
        let mut data = Vec::new();
        // Writing to memory fails only if the code has no page for the data.
        let mut next = move |mut open: Writer<Vec<u8>>, writer: &mut Option<_>| {
            data.clear();
            bytes
                .by_ref()
                .take(block_len as u64)
                .read_to_end(&mut data)
                .map_err(|error| Failure::file(&name, error))?;
            open.write_all(&data).map_err(Failure::usage)?;
            let cells = if data.len() < block_len {
                open.finish().map_err(Failure::usage)?
            } else {
                std::mem::take(writer.insert(open).get_mut())
            };
            Ok((cells, data.len() as u64))
        };
        Ok(std::iter::from_fn(move || Some(next(writer.take()?, &mut writer))))
    }
}
