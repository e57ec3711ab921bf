//! WAV files, by the specification and as recorders write them.

use crate::forms::{SAMPLES, WORDS, detect};
use crate::run;

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn wav(chunks: &[&[u8]]) -> Vec<u8> {
    chunk("RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

/// One channel of integers in so many bytes. With `valid` bits, the header is extensible.
fn format(size: u16, bits: u16, valid: Option<u16>) -> Vec<u8> {
    let mut fields = vec![valid.map_or(1, |_| 0xfffe), 1, 8000, 0, 8000 * size, 0, size, bits];
    fields.extend(
        valid.iter().flat_map(|&valid| [22, valid, 4, 0, 1, 0, 0, 16, 128, 0xaa00, 0x3800, 0x719b]),
    );
    chunk("fmt ", &Vec::from_iter(fields.into_iter().flat_map(u16::to_le_bytes)))
}

/// The samples in so many bits, whose bytes `place` puts in their container.
fn data(size: u16, bits: u16, place: impl Fn(i64) -> i64) -> Vec<u8> {
    let codes = SAMPLES
        .map(|sample| (sample.parse::<f64>().unwrap() * 2_f64.powi(i32::from(bits) - 4)) as i64);
    chunk("data", &codes.map(|code| place(code).to_le_bytes()[..size.into()].to_vec()).concat())
}

#[test]
fn fewer_bits_than_their_container_has_are_read() {
    for (size, bits) in [(2, 12), (2, 16), (3, 20), (4, 20), (4, 24), (8, 64)] {
        let at_top = data(size, bits, |code| code << (8 * size - bits));
        for header in [
            format(size, bits, None),
            format(size, 8 * size, Some(bits)),
            format(size, 8 * size, Some(0)),
        ] {
            for data in [&at_top, &data(size, bits, |code| code)] {
                assert_eq!(detect("", wav(&[&header, data])).text(), WORDS, "{size} {bits}");
            }
        }
    }
    let without_signs = data(4, 24, |code| code & 0xff_ffff);
    for header in [format(4, 24, None), format(4, 32, Some(24))] {
        assert_eq!(detect("", wav(&[&header, &without_signs])).text(), WORDS);
    }
    detect("", wav(&[&format(2, 24, None), &without_signs]))
        .fails(1, "24 bits in frames of 2 bytes");
}

#[test]
fn other_chunks_are_passed_over_and_samples_are_not() {
    let (header, samples) = (format(2, 16, None), data(2, 16, |code| code));
    let (long, odd) = (chunk("bext", &[7; 300_000]), chunk("LIST", b"odd"));
    for chunks in [[&long, &header, &odd, &samples[..]], [&header, &odd[..11], &samples, &long]] {
        assert_eq!(detect("", wav(&chunks)).text(), WORDS);
    }
    detect("", wav(&[&header, &chunk("data", b""), &odd])).fails(1, "there are no samples");
    for length in [0, 0x7fff_f000, 0x8000_0000, u32::MAX] {
        let mut streamed = wav(&[&header, &samples]);
        streamed[4..8].copy_from_slice(&length.saturating_add(36).to_le_bytes());
        streamed[40..44].copy_from_slice(&length.to_le_bytes());
        assert_eq!(detect("", streamed).text(), WORDS, "{length:x}");
    }
    let whole = wav(&[&header, &samples]);
    detect("", [&whole[..], &[1; 1000]].concat())
        .fails(0, "more follows the WAV file's stated end");
    detect("", &whole[..52]).fails(1, "declares 16 bytes");
    detect("", &whole[..30]).fails(1, "ends before its samples");
    detect("", wav(&[&samples, &header])).fails(1, "no format");
}

#[test]
fn floats_are_written_with_their_number() {
    let written = run("channel -n 4 --format wav --input-format u8", [0, 3, 1, 2]).bytes();
    let format = [3, 0, 1, 0, 0x80, 0xbb, 0, 0, 0, 0xee, 2, 0, 4, 0, 32, 0, 0, 0];
    let samples = [0_f32, 3.0, 1.0, 2.0].map(f32::to_le_bytes).concat();
    assert_eq!(
        written,
        wav(&[&chunk("fmt ", &format), &chunk("fact", &[4, 0, 0, 0]), &chunk("data", &samples)])
    );
}
