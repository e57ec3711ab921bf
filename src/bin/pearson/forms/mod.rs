//! Numbers in files: raw, `.npy` or text, any of them gzipped.
//!
//! Nothing here uses the rest of the program, so that a fuzz target can include it.

mod columns;
mod element;
mod npy;
mod sniff;
mod text;
mod write;

pub(crate) use columns::Column;
pub(crate) use element::Element;
pub(crate) use text::{Decimal, Delimiter, Lines, without_comment};
pub(crate) use write::{Layout, Sink, Style};

use std::io::{self, ErrorKind, Read};
use std::path::Path;

pub(crate) type Bytes = Box<dyn Read + Send>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Raw(Element),
    Npy,
    /// The separator is for writing. A reader finds it out.
    Text(char),
}

impl Format {
    /// Each name is a file extension too.
    pub(crate) const NAMED: [(&str, Self); 13] = [
        ("u8", Self::Raw(Element::U8)),
        ("i8", Self::Raw(Element::I8)),
        ("u16", Self::Raw(Element::U16)),
        ("i16", Self::Raw(Element::I16)),
        ("i32", Self::Raw(Element::I32)),
        ("f32", Self::Raw(Element::F32)),
        ("f64", Self::Raw(Element::F64)),
        ("npy", Self::Npy),
        ("text", Self::Text(' ')),
        ("txt", Self::Text(' ')),
        ("csv", Self::Text(',')),
        ("tsv", Self::Text('\t')),
        ("tab", Self::Text('\t')),
    ];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|named| named.1)
    }

    /// By the extension, or by the one before `.gz`.
    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        let path = if is_gzip_path(path) { Path::new(path.file_stem()?) } else { path };
        Self::named(path.extension()?.to_str()?)
    }
}

pub(crate) fn is_gzip_path(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// What the numbers are for, which decides how far unnamed binary data may be guessed at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Cells,
    /// Samples of so many levels. With `checked`, a checksum will expose a wrong guess.
    Samples {
        q: usize,
        checked: bool,
    },
}

/// What the user has said about a file. All the rest is found out.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) content: Content,
    pub(crate) n: usize,
    pub(crate) format: Option<Format>,
    pub(crate) column: Option<Column>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) skip_rows: Option<u64>,
    /// Hears of each choice that was made for the user, and of each line that was left out.
    pub(crate) notify: fn(&str),
}

/// A file's numbers, in order.
pub(crate) struct Source {
    /// The likeliest cause, should there be a sample too many or too few.
    pub(crate) suspect: Option<String>,
    element: Element,
    bytes: Bytes,
    /// An error waits until the numbers before it have been handed over.
    error: Option<io::Error>,
    ended: bool,
}

/// Numbers as the file has them, so that another thread can convert them.
pub(crate) struct Block {
    pub(crate) element: Element,
    bytes: Vec<u8>,
}

impl Source {
    pub(crate) fn open(bytes: Bytes, request: &Request) -> io::Result<Self> {
        let (head, bytes) = sniff::unzip(bytes)?;
        match sniff::format(&head, request)? {
            Format::Raw(element) => {
                columns::check_single(request)?;
                Ok(Self::new(element, bytes))
            }
            Format::Npy => npy::open(bytes, request),
            Format::Text(_) => text::open(Lines::decode(&head, bytes)?, request),
        }
    }

    fn new(element: Element, bytes: Bytes) -> Self {
        Self { suspect: None, element, bytes, error: None, ended: false }
    }

    /// The next `count` numbers, or fewer at the end. A file that is cut short gives
    /// [`ErrorKind::UnexpectedEof`].
    pub(crate) fn read(&mut self, count: usize) -> io::Result<Option<Block>> {
        let (size, mut bytes) = (self.element.size(), Vec::new());
        if !self.ended {
            bytes.reserve_exact(count * size);
            self.error =
                self.bytes.by_ref().take((count * size) as u64).read_to_end(&mut bytes).err();
            self.ended = self.error.is_some() || bytes.len() < count * size;
        }
        let stray = bytes.len() % size;
        if stray > 0 {
            bytes.truncate(bytes.len() - stray);
            self.error.get_or_insert(cut_short(format!(
                "the last number has only {stray} of its {size} bytes"
            )));
        }
        if bytes.is_empty() {
            return self.error.take().map_or(Ok(None), Err);
        }
        Ok(Some(Block { element: self.element, bytes }))
    }
}

impl Block {
    pub(crate) fn len(&self) -> usize {
        self.bytes.len() / self.element.size()
    }

    pub(crate) fn append(&mut self, next: Self) {
        self.bytes.extend(next.bytes);
    }

    pub(crate) fn values<T>(&self, cast: impl Fn(f64) -> T) -> Vec<T> {
        self.element.decode(&self.bytes, cast)
    }

    /// The numbers as levels, or the first that is none and its index.
    pub(crate) fn into_cells(self) -> Result<Vec<u8>, (usize, f64)> {
        if self.element == Element::U8 {
            return Ok(self.bytes);
        }
        let level = |(index, value): (usize, f64)| {
            if f64::from(value as u8) == value { Ok(value as u8) } else { Err((index, value)) }
        };
        self.values(|value| value).into_iter().enumerate().map(level).collect()
    }
}

/// Serves as bytes what a function produces piece by piece. An empty piece is the end.
struct Pieces<F> {
    produce: F,
    piece: io::Cursor<Vec<u8>>,
}

fn pieces(produce: impl FnMut(&mut Vec<u8>) -> io::Result<()> + Send + 'static) -> Bytes {
    Box::new(Pieces { produce, piece: io::Cursor::default() })
}

impl<F: FnMut(&mut Vec<u8>) -> io::Result<()>> Read for Pieces<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            self.piece.set_position(0);
            self.piece.get_mut().clear();
            (self.produce)(self.piece.get_mut())?;
        }
        self.piece.read(buffer)
    }
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

fn cut_short(message: String) -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, message)
}

/// Text from a file, made short and harmless for a message.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text.chars().take(40).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
