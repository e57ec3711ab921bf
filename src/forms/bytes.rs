//! Streams of bytes. An error in one comes only after all the bytes before it.

use super::format::Format;
use super::format::is_gzip_path;
use super::request::Request;
use crate::text::invalid;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

pub type ByteStream = Box<dyn Read + Send>;

/// The bytes from which a file's form is guessed. They span several pages, so that one ruined page does not decide it.
/// More would delay the first output of a pipe.
const HEAD: u64 = 1 << 18;

/// Serves as bytes what a function produces piece by piece. An empty piece is the end.
struct Pieces<F> {
    produce: F,
    piece: Cursor<Vec<u8>>,
    error: Option<io::Error>,
}

pub(super) fn pieces(
    produce: impl FnMut(&mut Vec<u8>) -> io::Result<()> + Send + 'static,
) -> ByteStream {
    Box::new(Pieces { produce, piece: Cursor::default(), error: None })
}

impl<F: FnMut(&mut Vec<u8>) -> io::Result<()>> Read for Pieces<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            self.piece.set_position(0);
            self.piece.get_mut().clear();
            self.error = self.error.take().or_else(|| (self.produce)(self.piece.get_mut()).err());
            if self.piece.get_ref().is_empty() {
                return self.error.take().map_or(Ok(0), Err);
            }
        }
        self.piece.read(buffer)
    }
}

/// An empty stream that ends with the error, if there is one.
pub(super) fn ending(mut error: Option<io::Error>) -> ByteStream {
    pieces(move |_| error.take().map_or(Ok(()), Err))
}

/// A copy of the first `count` bytes, or of all if there are fewer, and the whole stream with those put back.
pub(super) fn peek(mut bytes: ByteStream, count: u64) -> io::Result<(Vec<u8>, ByteStream)> {
    let mut head = Vec::new();
    match bytes.by_ref().take(count).read_to_end(&mut head) {
        Err(error) if head.is_empty() => return Err(error),
        Ok(read) if read as u64 == count => {}
        // The stream is not read again after its end, since a terminal would wait for a second end of file.
        end => bytes = ending(end.err()),
    }
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// The stream's head and the whole stream, inflated if it is gzipped, and without the bytes that are to be skipped.
pub(super) fn unwrap(bytes: ByteStream, request: &Request) -> io::Result<(Vec<u8>, ByteStream)> {
    let (head, mut bytes) = peek(bytes, HEAD)?;
    if is_gzip(&head, request) {
        bytes = Box::new(Gzip(Some(GzDecoder::new(BufReader::new(bytes)))));
    }
    let skip = request.skip_bytes.unwrap_or(0);
    let skipped = io::copy(&mut bytes.by_ref().take(skip), &mut io::sink())?;
    if skipped < skip {
        return Err(invalid(format!("--skip-bytes {skip} passes its end, at {skipped} bytes")));
    }
    peek(bytes, HEAD)
}

/// Raw samples may begin with the magic number by chance, but then they do not inflate.
fn is_gzip(head: &[u8], request: &Request) -> bool {
    let path = request.path.as_deref();
    let is_raw = matches!(request.format.or_else(|| Format::of_path(path?)), Some(Format::Raw(_)));
    let inflates = || {
        let outcome = GzDecoder::new(head).read_exact(&mut [0; 256]);
        outcome.err().is_none_or(|error| error.kind() == ErrorKind::UnexpectedEof)
    };
    // A gzip header has flags below 32, extra flags of 0, 2 or 4, and a known operating system.
    let is_unmistakable = matches!(head, [_, _, _, ..32, _, _, _, _, 0 | 2 | 4, ..14 | 255, ..]);
    head.starts_with(&[0x1f, 0x8b, 8])
        && (path.is_some_and(is_gzip_path)
            || is_unmistakable
            || !is_raw && head.get(3) < Some(&32)
            || inflates())
}

/// A gzip stream of any number of members. Zeros may follow each, as a tape or a block device pads them.
struct Gzip(Option<GzDecoder<BufReader<ByteStream>>>);

impl Gzip {
    fn inflate(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            let count = member.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.buffer().is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| has_more)
                .map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The decoder drops what it has inflated in a call that fails, so short reads lose less.
        let count = buffer.len().min(1 << 12);
        self.inflate(&mut buffer[..count])
            .map_err(|error| io::Error::new(error.kind(), format!("gzip: {error}")))
    }
}

/// Reads the whole stream into memory, and refuses it if it passes either limit.
pub(super) fn bounded(
    mut bytes: ByteStream,
    most_mib: u64,
    most_lines: usize,
) -> io::Result<ByteStream> {
    let (mut all, mut line_ends) = (Vec::new(), [0, 0]);
    loop {
        let from = all.len();
        if bytes.by_ref().take(1 << 20).read_to_end(&mut all)? == 0 {
            return Ok(Box::new(Cursor::new(all)));
        }
        for (count, end) in line_ends.iter_mut().zip([b'\n', b'\r']) {
            *count += all[from..].iter().filter(|&&byte| byte == end).count();
        }
        if all.len() as u64 > most_mib << 20 || line_ends.iter().any(|&count| count > most_lines) {
            return Err(invalid(format!(
                "it is longer than the limit of {most_mib} MiB and {most_lines} lines"
            )));
        }
    }
}
