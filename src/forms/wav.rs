//! WAV files. Samples are taken as the numbers that they are, and the rate means nothing.

use super::bytes::{Bytes, pieces};
use super::columns::select;
use super::element::Element;
use super::problem::{cut_short, invalid};
use super::request::{Column, Request};
use super::source::Source;
use std::io::{self, Cursor, Read};
use waveadapter::header::read_wav_header;
use waveadapter::{SampleFormat, WavSpec, WavWriter};

const ELEMENTS: [(SampleFormat, Element); 7] = [
    (SampleFormat::U8, Element::U8),
    (SampleFormat::I16, Element::I16),
    (SampleFormat::I24_3, Element::I24),
    (SampleFormat::I32, Element::I32),
    (SampleFormat::I24_4, Element::I32),
    (SampleFormat::F32, Element::F32),
    (SampleFormat::F64, Element::F64),
];
const RATE: usize = 48_000;
/// Writers that cannot go back state no length, or one just below 2 or 4 GiB.
const PLACEHOLDERS: [std::ops::RangeInclusive<u64>; 3] =
    [0..=0, 0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];

pub(super) fn is_wav(head: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|mark| head.starts_with(*mark))
        && head.get(8..12) == Some(b"WAVE")
}

pub(super) fn open(head: &[u8], mut bytes: Bytes, request: &Request) -> io::Result<Source> {
    let header = read_wav_header(Cursor::new(head))
        .map_err(|error| invalid(format!("in the WAV header: {error}")))?;
    let element = ELEMENTS.iter().find(|(format, _)| Some(*format) == header.sample_format());
    let &(_, element) = element.ok_or_else(|| invalid("these WAV samples are compressed, or of an odd width. Convert them first:\n  sox FILE -e float samples.wav"))?;
    let channels = header.channels();
    let channel = match request.column {
        None | Some(Column::All) if channels == 1 => 0,
        Some(Column::Number(number)) if (1..=channels).contains(&number) => number - 1,
        _ => {
            return Err(invalid(format!(
                "choose a channel of this WAV file with --column, from 1 to {channels}"
            )));
        }
    };
    io::copy(&mut bytes.by_ref().take(header.data_offset), &mut io::sink())?;
    let length = header.data_length;
    let is_empty = length == 0
        && !header.chunks_after.is_empty()
        && head.len() as u64
            == 8 + u64::from(u32::from_le_bytes([head[4], head[5], head[6], head[7]]));
    if is_empty
        || header.ds64_sample_count.is_some() && length > 0
        || !PLACEHOLDERS.iter().any(|range| range.contains(&length))
    {
        bytes = first(length, bytes);
    }
    Ok(Source::new(element, select(bytes, element.size(), channels, vec![channel])))
}

/// Insists on so many bytes. Other chunks may follow them.
fn first(length: u64, bytes: Bytes) -> Bytes {
    let mut data = bytes.take(length);
    pieces(move |piece| match data.by_ref().take(1 << 16).read_to_end(piece)? {
        0 if data.limit() > 0 => Err(cut_short(format!(
            "the WAV header declares {length} bytes of samples, but there are {}",
            length - data.limit()
        ))),
        _ => Ok(()),
    })
}

pub(super) fn can_hold(element: Element) -> bool {
    ELEMENTS.iter().any(|known| known.1 == element)
}

/// The header for so many bytes of one channel. Past 4 GiB it states no length.
pub(super) fn header(element: Element, length: u64) -> io::Result<Vec<u8>> {
    let format = ELEMENTS
        .iter()
        .find(|known| known.1 == element)
        .ok_or_else(|| invalid("WAV has no such type"))?
        .0;
    let writer = WavWriter::new_streaming(Vec::new(), WavSpec::new(1, RATE, format));
    let mut header = writer.and_then(WavWriter::into_inner).map_err(io::Error::other)?;
    // The output may be a pipe, where the writer could not go back to fill these in.
    let end = header.len();
    if let Ok(whole) = u32::try_from(length.next_multiple_of(2) + end as u64 - 8) {
        header[4..8].copy_from_slice(&whole.to_le_bytes());
        header[end - 4..].copy_from_slice(&(length as u32).to_le_bytes());
    }
    Ok(header)
}
