//! Telling a file's form from its first bytes.

use super::{Bytes, Content, Element, Format, Request, invalid, npy, text};
use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, ErrorKind, Read};

/// Several pages, so that one ruined page does not decide.
const HEAD: u64 = 1 << 18;

/// The first bytes, and all the bytes. An error is left for whoever reads that far.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    if let Err(error) = bytes.by_ref().take(HEAD).read_to_end(&mut head) {
        if error.kind() != ErrorKind::UnexpectedEof || head.is_empty() {
            return Err(error);
        }
        let mut error = Some(error);
        bytes = super::pieces(move |_| error.take().map_or(Ok(()), Err));
    } else if (head.len() as u64) < HEAD {
        // A terminal would wait for a second end of file.
        bytes = Box::new(io::empty());
    }
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// The first bytes and all the bytes, inflated if they are gzipped.
pub(super) fn unzip(bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let (head, bytes) = peek(bytes)?;
    // Raw samples may begin with the magic number by chance, but then they do not inflate.
    let inflates = || {
        MultiGzDecoder::new(&head[..])
            .read_exact(&mut [0; 256])
            .err()
            .is_none_or(|error| error.kind() == ErrorKind::UnexpectedEof)
    };
    if head.starts_with(&[0x1f, 0x8b, 8]) && inflates() {
        peek(Box::new(Gzip(MultiGzDecoder::new(bytes))))
    } else {
        Ok((head, bytes))
    }
}

struct Gzip(MultiGzDecoder<Bytes>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| io::Error::new(error.kind(), format!("gzip: {error}")))
    }
}

pub(super) fn format(head: &[u8], request: &Request) -> io::Result<Format> {
    if head.starts_with(npy::MAGIC) {
        return Ok(Format::Npy);
    }
    if head.starts_with(b"PK\x03\x04") && !matches!(request.format, Some(Format::Raw(_))) {
        return Err(invalid(
            "this is a zip archive, such as .npz or .xlsx: save the samples as .npy or .csv",
        ));
    }
    if let Some(format) = request.format {
        return Ok(format);
    }
    if text::is_text(head) {
        return Ok(Format::Text(' '));
    }
    let Content::Samples { q, checked } = request.content else {
        return Ok(Format::Raw(Element::U8));
    };
    let levels = head.iter().filter(|&&byte| usize::from(byte) < q).count();
    let are_cells = (levels == head.len() || checked && 10 * levels > 9 * head.len())
        && are_single_bytes(head, checked);
    let (element, name) = match (are_floats(head), are_cells) {
        (false, true) => (Element::U8, "u8"),
        (true, _) => (Element::F32, "f32"),
        _ if checked => (Element::F32, "f32"),
        _ => {
            return Err(invalid(
                "cannot tell the type of this binary data: name it with --format, or with the file's extension",
            ));
        }
    };
    if !checked {
        (request.notify)(&format!("reading raw {name}; --format says otherwise"));
    }
    Ok(Format::Raw(element))
}

/// Wider integers with small values are bytes below q too, but every other byte is 0. And with many
/// levels, almost any data is.
fn are_single_bytes(head: &[u8], checked: bool) -> bool {
    let is_used = |start: usize| head.iter().skip(start).step_by(2).any(|&byte| byte != 0);
    is_used(0) && is_used(1) && (checked || head.iter().all(|&byte| byte < 64))
}

/// Whether the bytes make sense as `f32`, and as nothing narrower or wider.
fn are_floats(head: &[u8]) -> bool {
    let words = || head.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
    // In narrower data both halves of a word look alike. In round `f64` values every other word is 0.
    have_like_magnitudes(words())
        && !have_like_magnitudes(words().map(|word| word.rotate_left(16)))
        && have_like_magnitudes(words().step_by(2))
}

/// Whether nine in ten of the numbers other than 0 lie within 48 octaves, between 1e-28 and 1e28.
fn have_like_magnitudes(words: impl Iterator<Item = u32>) -> bool {
    let mut octaves = [0; 256];
    words.filter(|word| word << 1 != 0).for_each(|word| octaves[(word >> 23 & 255) as usize] += 1);
    let all: usize = octaves.iter().sum();
    octaves[34..221].windows(48).any(|window| 10 * window.iter().sum::<usize>() > 9 * all)
}
