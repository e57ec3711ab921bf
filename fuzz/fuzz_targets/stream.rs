//! Whatever is cut from a capture, added to it or moved in it, no wrong byte is passed off as right.
#![no_main]

use pearson_codes::Codebook;
use pearson_codes::storage::stream::{Capture, DATA_LEN, Receiver, Search, Writer};
use pearson_codes::storage::{Effort, PageCodec};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{Cursor, Write};
use std::sync::LazyLock;

/// For each effort. Sixteen levels make the pages short.
static CODECS: LazyLock<[PageCodec; 2]> = LazyLock::new(|| {
    let builder = PageCodec::builder().codebook(&Codebook::optimal(16, 64).unwrap());
    [Effort::Quick, Effort::Full].map(|effort| builder.clone().effort(effort).build().unwrap())
});

static FILE: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let data: Vec<u8> = (0..2 * DATA_LEN + 9).map(|index| (1 + index % 251) as u8).collect();
    let mut writer = Writer::new(CODECS[0].clone(), Vec::new()).unwrap();
    writer.write_all(&data).unwrap();
    (data, writer.finish().unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ([options, piece, edits @ ..], (data, cells)) = (bytes, &*FILE) else { return };
    let rate: f64 = [1.0, 1.0, 1.0, 2.0, 2.7, 3.0, 3.0003, 4.0][usize::from(options >> 5)];
    let cell_at = |sample: usize| cells.get(((sample as f64 + 0.5) / rate) as usize);
    let mut samples = Vec::from_iter((0..).map_while(cell_at).map(|&cell| f32::from(cell)));
    for &[kind, high, low, length] in edits.as_chunks().0.iter().take(6) {
        let start = usize::from(u16::from_be_bytes([high, low])) * samples.len() / 65_536;
        let end = samples.len().min(start + (usize::from(length) << (kind >> 5)));
        match kind % 5 {
            0 => drop(samples.drain(start..end)),
            1 => drop(samples.splice(start..start, samples[start..end].to_vec())),
            2 => samples[start..end]
                .fill(f32::from_bits(u32::from(high) << 24 | u32::from(low) << 16)),
            3 => samples.rotate_left(start),
            _ => samples.truncate(start),
        }
    }
    let capture = Capture::default().with_rate((10.0 * rate).round() / 10.0).unwrap();
    // Refusing a page at full effort, and searching every codebook, take a hundred times as long as the
    // rest. A hash chooses them, so that an input's mutants do not inherit the cost.
    let is_thorough =
        BuildHasherDefault::<DefaultHasher>::new().hash_one(bytes).is_multiple_of(256);
    let codec = CODECS[usize::from(is_thorough)].clone();
    let mut receiver = match options & 1 {
        0 => Receiver::for_capture(codec, capture).unwrap(),
        _ if is_thorough => Receiver::searching(Search::default()),
        _ => Receiver::searching(Search::default().with_codebooks([codec.codebook().clone()])),
    };
    if options & 2 != 0 {
        receiver = receiver.with_salvage(Cursor::new(Vec::new()));
    }
    let mut read = Vec::new();
    samples
        .chunks(100 + 300 * usize::from(*piece))
        .for_each(|piece| receiver.push(piece, &mut read).unwrap());
    let report = receiver.finish(&mut read).unwrap();
    assert_eq!(report.is_whole(), read == *data);
    assert!(read.len() <= 3 * DATA_LEN && (report.is_whole() || edits.len() >= 4));
    for (page, (read, written)) in (0..).zip(read.chunks(DATA_LEN).zip(data.chunks(DATA_LEN))) {
        assert!(
            read == written
                || report.damage.iter().any(|run| (run.first..=run.last).contains(&page))
        );
    }
});
