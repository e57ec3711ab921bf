//! WAV files. Samples are taken as the numbers that they are, and the rate means nothing.
//!
//! The header is read here, since the crates for it need to seek, or lack RF64 or some widths.

use super::bytes::{ByteStream, peek, pieces};
use super::columns::select;
use super::element::Element;
use super::request::Request;
use super::source::Source;
use crate::text::{Column, cut_short, invalid};
use std::io::{self, Read};

const INTEGERS: u64 = 1;
const FLOATS: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
const ELEMENTS: [Element; 7] = [
    Element::U8,
    Element::I16,
    Element::I24,
    Element::I32,
    Element::I64,
    Element::F32,
    Element::F64,
];
/// The sample rate that is written, since a header must state one.
const RATE: u64 = 48_000;
/// Writers that cannot go back state no length, or one just below 2 or 4 GiB.
const PLACEHOLDERS: [std::ops::RangeInclusive<u64>; 3] =
    [0..=0, 0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
/// The most bytes after a file's stated end that are taken for a tag. More are likelier to be samples, and draw a
/// warning.
const LONGEST_TAG: u64 = 256;
const PIECE: u64 = 1 << 16;

pub(super) fn is_wav(head: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|mark| head.starts_with(*mark))
        && head.get(8..12) == Some(b"WAVE")
}

/// The little-endian number in `size` bytes from an offset on, as far as they are there.
fn number(bytes: &[u8], offset: usize, size: usize) -> u64 {
    bytes.iter().skip(offset).take(size).rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// All that precedes the samples.
#[derive(Default)]
struct WavHeader {
    format: Vec<u8>,
    /// The header's own length, and the lengths that it states for the samples and for the whole file, all in bytes.
    own: u64,
    data: u64,
    file: u64,
    is_rf64: bool,
}

impl WavHeader {
    fn read(bytes: &mut ByteStream) -> io::Result<Self> {
        let start = take(bytes, 12, 12)?;
        if !is_wav(&start) {
            return Err(invalid("this is not a WAV file: it does not begin with RIFF and WAVE"));
        }
        let (mut header, mut is_odd) =
            (Self { own: 12, file: number(&start, 4, 4) + 8, ..Self::default() }, false);
        loop {
            let mut chunk = take(bytes, 8, 8)?;
            // Some writers forget the byte that pads a chunk of odd length.
            if is_odd && !chunk[0].is_ascii_alphabetic() {
                chunk = [&chunk[1..], &take(bytes, 1, 1)?].concat();
                header.own += 1;
            }
            let length = number(&chunk, 4, 4);
            header.own += 8;
            if chunk.starts_with(b"data") {
                header.data = if header.is_rf64 { header.data } else { length };
                return Ok(header);
            }
            let body = take(bytes, length, 40)?;
            (header.own, is_odd) = (header.own + length, length % 2 == 1);
            match &chunk[..4] {
                b"fmt " => header.format = body,
                b"ds64" => {
                    (header.file, header.data, header.is_rf64) =
                        (number(&body, 0, 8).saturating_add(8), number(&body, 8, 8), true)
                }
                _ => {}
            }
        }
    }

    /// The type of a sample's container, the bits in it that count, and the number of channels.
    fn layout(&self) -> io::Result<(Element, u64, usize)> {
        let field = |offset| number(&self.format, offset, 2);
        let (channels, frame, bits) = (field(2), field(12), field(14));
        let (code, valid) =
            if field(0) == EXTENSIBLE { (field(24), field(18)) } else { (field(0), bits) };
        if self.format.len() < 16 || channels == 0 {
            return Err(invalid(
                "in the WAV header: no format with a channel precedes the samples",
            ));
        } else if code != INTEGERS && code != FLOATS {
            return Err(invalid(
                "these WAV samples are compressed. Convert them first:\n  sox FILE -e float samples.wav",
            ));
        }
        let fits = |element: &&Element| {
            let size = element.size() as u64;
            element.is_float() == (code == FLOATS) && size * channels == frame && bits <= 8 * size
        };
        let &element = ELEMENTS.iter().find(fits).ok_or_else(|| {
            invalid(format!("in the WAV header: {channels} × {bits} bits in frames of {frame} bytes is no known type"))
        })?;
        Ok((element, valid, channels as usize))
    }

    /// The bytes that the file is stated to have after the samples.
    fn trailer(&self) -> u64 {
        self.file.saturating_sub(self.own.saturating_add(self.data))
    }

    /// Whether the samples' stated length is real. A placeholder leaves no room for a chunk after the samples. `next`
    /// is what follows the header.
    fn states_length(&self, next: &[u8]) -> bool {
        let is_chunk =
            next.iter().take(4).all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ')
                && number(next, 4, 4) + 8 <= self.trailer();
        match self.data {
            0 => is_chunk && !PLACEHOLDERS.iter().any(|range| range.contains(&(self.file - 8))),
            _ if self.is_rf64 => self.data < 1 << 62,
            data => {
                !PLACEHOLDERS.iter().any(|range| range.contains(&data))
                    || self.trailer() >= 8 && self.file - 8 != u64::from(u32::MAX)
            }
        }
    }
}

/// Passes over `length` bytes of the header, and returns the first `kept` of them.
fn take(bytes: &mut ByteStream, length: u64, kept: u64) -> io::Result<Vec<u8>> {
    let (mut part, mut start) = (bytes.take(length), Vec::new());
    part.by_ref().take(kept).read_to_end(&mut start)?;
    io::copy(&mut part, &mut io::sink())?;
    if part.limit() == 0 {
        Ok(start)
    } else {
        Err(invalid("in the WAV header: the file ends before its samples"))
    }
}

pub(super) fn open(mut bytes: ByteStream, request: &Request) -> io::Result<Source> {
    let header = WavHeader::read(&mut bytes)?;
    let (element, valid_bits, channels) = header.layout()?;
    let channel = match request.table.column {
        None | Some(Column::All) if channels == 1 => 0,
        Some(Column::Number(number)) if (1..=channels).contains(&number) => number - 1,
        _ => {
            return Err(invalid(format!(
                "choose a channel of this WAV file with --column, from 1 to {channels}"
            )));
        }
    };
    let (next, mut bytes) = peek(bytes, 8)?;
    if header.states_length(&next) {
        bytes = stated(header, bytes, request.warn);
    }
    bytes = select(bytes, element.size(), channels, vec![channel]);
    Ok(Source::new(
        element,
        if (element, valid_bits) == (Element::I32, 24) { with_signs(bytes) } else { bytes },
    ))
}

/// A stream that gives an error if it is shorter than stated. It warns if much more follows, as when a length has
/// wrapped round.
fn stated(header: WavHeader, bytes: ByteStream, warn: fn(&str)) -> ByteStream {
    let (length, mut data) = (header.data, bytes.take(header.data));
    pieces(move |piece| match data.by_ref().take(PIECE).read_to_end(piece)? {
        0 if data.limit() > 0 => Err(cut_short(format!(
            "the WAV header declares {length} bytes of samples, but there are {}",
            length - data.limit()
        ))),
        0 => {
            let most = header.trailer().saturating_add(LONGEST_TAG);
            if io::copy(&mut data.get_mut().take(most.saturating_add(1)), &mut io::sink())? > most {
                warn(&format!(
                    "more follows the WAV file's stated end: only its {length} bytes of samples were read"
                ));
            }
            Ok(())
        }
        _ => Ok(()),
    })
}

/// Restores the signs of 24-bit samples in 32-bit containers. By the specification, 24 bits lie at the top of their 32,
/// and the lowest byte is 0. ALSA's recorders put them at the bottom, and may leave the highest byte 0 in place of the
/// sign.
fn with_signs(mut bytes: ByteStream) -> ByteStream {
    let (mut uses_lowest, mut uses_highest) = (false, false);
    pieces(move |piece| {
        let outcome = bytes.by_ref().take(PIECE).read_to_end(piece);
        let samples = piece.as_chunks_mut::<4>().0;
        uses_lowest |= samples.iter().any(|sample| sample[0] != 0);
        uses_highest |= samples.iter().any(|sample| sample[3] != 0);
        if uses_lowest && !uses_highest {
            samples
                .iter_mut()
                .for_each(|sample| sample[3] = (sample[2].cast_signed() >> 7).cast_unsigned());
        }
        outcome.map(drop)
    })
}

pub(super) fn can_hold(element: Element) -> bool {
    element != Element::I64 && ELEMENTS.contains(&element)
}

/// The header for `length` bytes of one channel. Past 4 GiB it is RF64's.
pub(super) fn header(element: Element, length: u64) -> Vec<u8> {
    let fields = |fields: &[(u64, usize)]| {
        Vec::from_iter(
            fields.iter().flat_map(|&(value, size)| value.to_le_bytes().into_iter().take(size)),
        )
    };
    let chunk =
        |name: &[u8], body: Vec<u8>| [name, &fields(&[(body.len() as u64, 4)]), &body].concat();
    let (size, most) = (element.size() as u64, u64::from(u32::MAX));
    let format =
        |code| fields(&[(code, 2), (1, 2), (RATE, 4), (RATE * size, 4), (size, 2), (8 * size, 2)]);
    let chunks = match element.is_float() {
        false => chunk(b"fmt ", format(INTEGERS)),
        // Any format but integers states the length of its extension, and the number of its samples.
        true => [
            chunk(b"fmt ", [format(FLOATS), vec![0; 2]].concat()),
            chunk(b"fact", fields(&[(most.min(length / size), 4)])),
        ]
        .concat(),
    };
    let whole = 12 + chunks.len() as u64 + length.next_multiple_of(2);
    let (mark, sizes, stated) = if whole < most {
        (b"RIFF", Vec::new(), [whole, length])
    } else {
        (
            b"RF64",
            chunk(b"ds64", fields(&[(whole + 36, 8), (length, 8), (length / size, 8), (0, 4)])),
            [most; 2],
        )
    };
    let [whole, length] = stated.map(|value| fields(&[(value, 4)]));
    [mark, &whole[..], b"WAVE", &sizes, &chunks, b"data", &length].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forms::Content;
    use std::io::Cursor;

    /// The bytes of samples in a file with this header, `zeros` zeros, and then a chunk.
    fn count(header: Vec<u8>, zeros: u64) -> u64 {
        let file = Cursor::new(header).chain(io::repeat(0).take(zeros)).chain(&b"LIST\0\0\0\0"[..]);
        let (mut source, mut count) =
            (open(Box::new(file), &Request::new(Content::Cells, 2)).unwrap(), 0);
        while let Some(block) = source.read(1 << 14).unwrap() {
            count += (block.count() * block.element.size()) as u64;
        }
        count
    }

    #[test]
    fn two_gibibytes_are_no_placeholder_if_a_chunk_follows() {
        let mut header = header(Element::I16, 1 << 31);
        assert_eq!(count(header.clone(), 1000), 1008);
        header[4] += 8;
        assert_eq!(count(header, 1 << 31), 1 << 31);
    }

    #[test]
    fn a_file_beyond_four_gibibytes_states_its_length() {
        for (length, mark) in
            [((1 << 32) - 52, b"RIFF"), ((1 << 32) - 48, b"RF64"), (5 << 32, b"RF64")]
        {
            let bytes = header(Element::F32, length);
            let read =
                WavHeader::read(&mut (Box::new(Cursor::new(bytes.clone())) as ByteStream)).unwrap();
            assert!(bytes.starts_with(mark) && bytes.windows(4).any(|name| name == b"fact"));
            assert_eq!((read.data, read.file), (length, bytes.len() as u64 + length));
        }
    }
}
