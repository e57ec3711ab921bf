//! Which pages.

use super::code::{CODE_HELP, CodeFamily};
use crate::failure::Failure;
use pearson_codes::Codebook;
use pearson_codes::storage::stream::{Found, PAYLOAD_LEN, Search};
use pearson_codes::storage::{Ecc, Effort, PageCodec};
use std::fmt;

const DEFAULT_PARITY: usize = 12;

#[derive(clap::Args)]
pub(crate) struct PageOptions {
    /// Levels in a cell, from 2 to 256 [default: 8]
    #[arg(short)]
    q: Option<usize>,
    /// Cells in a word, from 2 to 65536 [default: 64]
    #[arg(short)]
    n: Option<usize>,
    #[arg(long, default_value = "optimal", help = CODE_HELP)]
    code: CodeFamily,
    /// Parity words for each 100 data words, from 0 to 100 [default: 12]
    #[arg(long, alias = "parity-percent", value_name = "PERCENT", value_parser = |text: &str| text.trim_end_matches('%').parse::<usize>())]
    parity: Option<usize>,
}

impl PageOptions {
    /// q, n and the parity.
    fn values(&self) -> [usize; 3] {
        [self.q.unwrap_or(8), self.n.unwrap_or(64), self.parity.unwrap_or(DEFAULT_PARITY)]
    }

    pub(crate) fn likeliest_codebook(&self, is_search: bool) -> Result<Codebook, Failure> {
        let [q, n, _] = self.values();
        self.code.codebook(q, n).or_else(|failure| {
            self.codebooks(self.q, self.n).next().filter(|_| is_search).ok_or(failure)
        })
    }

    /// The Pearson codes with this q and n, or with each usual value where one is not given.
    fn codebooks(&self, q: Option<usize>, n: Option<usize>) -> impl Iterator<Item = Codebook> {
        let or_usual = |given: Option<usize>, usual: &[usize]| {
            given.map_or(usual.to_vec(), |given| vec![given])
        };
        let shapes = or_usual(q, Search::USUAL_Q)
            .into_iter()
            .flat_map(move |q| or_usual(n, Search::USUAL_N).into_iter().map(move |n| (q, n)));
        shapes.filter_map(|(q, n)| self.code.codebook(q, n).ok()).filter(Codebook::is_pearson_code)
    }

    fn build(&self, book: &Codebook, ecc: Ecc, effort: Effort) -> Result<PageCodec, Failure> {
        let builder = PageCodec::builder().codebook(book).payload_len(PAYLOAD_LEN);
        builder
            .parity_percent(self.values()[2])
            .ecc(ecc)
            .effort(effort)
            .build()
            .map_err(Failure::usage)
    }

    pub(crate) fn codec(&self, ecc: Ecc, effort: Effort) -> Result<PageCodec, Failure> {
        self.build(&self.likeliest_codebook(false)?, ecc, effort)
    }

    /// The q that is given, or else the greatest that a search tries.
    pub(crate) fn most_levels(&self) -> usize {
        self.q.unwrap_or(Search::USUAL_Q.iter().copied().fold(0, usize::max))
    }

    pub(crate) fn has_parity(&self) -> bool {
        self.parity != Some(0)
    }

    /// A codec that reads the pages of either scheme.
    pub(crate) fn reader(&self, effort: Effort) -> Result<PageCodec, Failure> {
        let newest = Ecc::ALL.iter().rev().find_map(|&ecc| self.codec(ecc, effort).ok());
        newest.map_or_else(|| self.codec(Ecc::default(), effort), Ok)
    }

    /// A search for what is not given.
    pub(crate) fn search(&self) -> Result<Search, Failure> {
        let books = Vec::from_iter(self.codebooks(self.q, self.n));
        self.build(
            books.first().unwrap_or(&self.likeliest_codebook(true)?),
            Ecc::ReedSolomon,
            Effort::Quick,
        )?;
        let search = Search::default().with_codebooks(books);
        Ok(match self.parity {
            Some(percent) => search.with_parity_percent(percent),
            None => search,
        })
    }

    /// Searches that also try other values than those given.
    pub(crate) fn wider_searches(&self) -> Vec<Search> {
        let mut books = Vec::new();
        for (q, n) in [(self.q, self.n), (self.q, None), (None, self.n), (None, None)] {
            self.codebooks(q, n)
                .for_each(|book| books.extend((!books.contains(&book)).then_some(book)));
        }
        let (any, parity) = (Search::default().with_codebooks(books.clone()), self.values()[2]);
        let given =
            Search::default().with_codebooks(books.into_iter().take(1)).with_parity_percent(parity);
        [any.clone(), any.with_parity_percent(0)]
            .into_iter()
            .chain((parity > 0).then_some(given))
            .collect()
    }

    pub(crate) fn agrees_with(&self, found: &Found) -> bool {
        let cells = |parity: usize| {
            PageCodec::builder()
                .codebook(&found.codebook)
                .parity_percent(parity)
                .build()
                .ok()
                .map(|codec| codec.cells_per_page())
        };
        let [q, n, parity] = self.values();
        (q, n) == (found.codebook.q(), found.codebook.n())
            && cells(parity) == cells(found.parity_percent)
    }

    /// The flags for what was found.
    pub(crate) fn spell(&self, found: &Found) -> String {
        let (q, n) = (Some(found.codebook.q()), Some(found.codebook.n()));
        Self { q, n, code: self.code.clone(), parity: Some(found.parity_percent) }.to_string()
    }
}

impl fmt::Display for PageOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [q, n, parity] = self.values();
        write!(f, "-q {q} -n {n} --code {} --parity {parity}", self.code)
    }
}
