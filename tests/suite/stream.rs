//! Files of pages, and finding them in captures.

use crate::length::quick_or;
use crate::support::{Cells, Random};
use pearson_codes::Codebook;
use pearson_codes::storage::stream::{
    Capture, DATA_LEN, Fault, Reader, Receiver, Report, Search, Writer,
};
use pearson_codes::storage::{Ecc, PageCodec};
use std::io::{Cursor, ErrorKind, Read, Write};

const PAGE: usize = 12_352;

pub(crate) fn written(codec: PageCodec, data: &[u8]) -> Vec<u8> {
    let mut writer = Writer::new(codec, Vec::new()).unwrap();
    writer.write_all(data).unwrap();
    writer.finish().unwrap()
}

pub(crate) fn received(
    mut receiver: Receiver<f32>,
    samples: &[f32],
    piece: usize,
) -> (Vec<u8>, Report) {
    let mut bytes = Vec::new();
    samples.chunks(piece).for_each(|piece| receiver.push(piece, &mut bytes).unwrap());
    let report = receiver.finish(&mut bytes).unwrap();
    (bytes, report)
}

/// Each cell held for so many samples, through a low-pass filter that closes this share of the gap at
/// each sample, with noise.
fn recorded(cells: &[f32], rate: usize, closing: f32, sigma: f32, random: &mut Random) -> Vec<f32> {
    let mut level = cells[0];
    let held = cells.iter().flat_map(|&cell| std::iter::repeat_n(cell, rate));
    held.map(|cell| {
        level += closing * (cell - level);
        level + sigma * random.normal() as f32
    })
    .collect()
}

pub(crate) fn floats(cells: &[u8]) -> Vec<f32> {
    cells.iter().map(|&cell| cell.into()).collect()
}

#[test]
fn the_writer_gives_the_released_file_however_it_is_fed() {
    let data: String = (1..=1100).map(|number| format!("{number}\n")).collect();
    for (threads, piece) in [(1, 1), (1, DATA_LEN), (3, 1000), (2, 9999)] {
        let mut writer =
            Writer::new(PageCodec::default(), Vec::new()).unwrap().with_threads(threads);
        for piece in data.as_bytes().chunks(piece) {
            writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
        }
        assert!(writer.finish().unwrap() == include_bytes!("../vectors/seq-1100.u8"));
    }
    assert!(
        Writer::new(PageCodec::builder().payload_len(512).build().unwrap(), Vec::new()).is_err()
    );
}

#[test]
fn the_reader_gives_what_precedes_damage_and_then_fails() {
    let data = Random::new(1).bytes(3 * DATA_LEN);
    let cells = written(PageCodec::default(), &data);
    let raw: Vec<u8> =
        cells.iter().flat_map(|&cell| (300 * i16::from(cell) - 999).to_le_bytes()).collect();
    for (length, pages, is_whole) in
        [(raw.len(), 3, true), (6 * PAGE, 3, false), (4 * PAGE + 1, 2, false)]
    {
        // The samples arrive in two parts, split within one of them.
        let mut reader =
            Reader::<_, i16>::new(PageCodec::default(), raw[..777].chain(&raw[777..length]))
                .unwrap();
        let mut bytes = Vec::new();
        let outcome = reader.read_to_end(&mut bytes).map_err(|error| error.kind());
        assert_eq!(outcome.err(), (!is_whole).then_some(ErrorKind::InvalidData));
        assert!(
            bytes == data[..pages * DATA_LEN] && reader.report().unwrap().is_whole() == is_whole
        );
    }
}

#[test]
fn a_salvaging_reader_fails_only_after_all_the_bytes() {
    let (codec, mut data) = (PageCodec::default(), Random::new(1).bytes(2 * DATA_LEN + 5));
    let mut writer = Writer::new(codec.clone(), Vec::new()).unwrap();
    writer.write_all(&data).unwrap();
    let mut cells = writer.finish().unwrap();
    cells[codec.cells_per_page()..][..5000].fill(0);
    data[DATA_LEN..][..DATA_LEN].fill(0);

    let receiver = Receiver::<u8>::new(codec).unwrap().with_salvage(Cursor::new(Vec::new()));
    let (mut reader, mut bytes) = (Reader::from_receiver(receiver, &cells[..]), Vec::new());
    assert_eq!(reader.read_to_end(&mut bytes).unwrap_err().kind(), ErrorKind::InvalidData);
    assert!(bytes == data && reader.into_inner().is_empty());
}

#[test]
fn oversampling_lowers_the_noise_and_moving_samples_do_not_spoil_it() {
    let mut random = Random::new(2);
    let cells = floats(&random.symbols(8, 4000));
    let mut error = |rate: usize, closing: f32, lag: usize| {
        let samples = recorded(&cells, rate, closing, 0.2, &mut random);
        let combined =
            Capture::default().with_samples_per_cell(rate).unwrap().combine(&samples[lag..]);
        assert!(combined.len().abs_diff(cells.len()) <= 1);
        let squares = combined.iter().zip(&cells).map(|(a, &b)| (a - f64::from(b)).powi(2));
        (squares.sum::<f64>() / combined.len() as f64).sqrt()
    };
    assert!(error(4, 1.0, 0) < 0.105 && error(16, 1.0, 0) < 0.053);
    // The plain mean would be off by 0.4, 0.2 and 0.8.
    assert!(error(8, 0.5, 0) < 0.14 && error(16, 0.5, 0) < 0.08 && error(8, 1.0, 2) < 0.09);
}

/// Says what went wrong.
fn search_a_random_capture(seed: u64) -> Result<(), String> {
    let mut random = Random::new(seed);
    let q = [8, 8, 4, 2, 16, 3, 6][random.below(7)];
    let n = [64, 64, 32, 128, 16][random.below(5)];
    let parity = [12, 12, 25, 50, 10, 33, 100][random.below(7)];
    let (rate, invert) = ([1, 1, 2, 3, 5, 8, 20][random.below(7)], random.below(2) == 1);
    let (ecc, closing) = (Ecc::ALL[random.below(2)], if rate < 5 { 1.0 } else { 0.6 });
    let codec = PageCodec::builder()
        .codebook(&Codebook::optimal(q, n).unwrap())
        .parity_percent(parity)
        .ecc(ecc);
    let length = random.below(2 * DATA_LEN);
    let data = random.bytes(length);
    let cells = Cells::equal(q, 0.0).read(
        &written(codec.build().unwrap(), &data),
        n,
        [0.0, 0.3][random.below(2)],
        &mut random,
    );
    let (lead, loudness) = (random.below(40_000), [0.0, 0.1, 3.0][random.below(3)]);
    let mut samples = recorded(&vec![1.0; lead + 1], 1, 1.0, loudness, &mut random);
    samples.extend(recorded(&cells, rate, closing, 0.08, &mut random));
    samples.extend(recorded(&vec![1.0; 1 + random.below(9000)], 1, 1.0, loudness, &mut random));
    samples
        .iter_mut()
        .for_each(|sample| *sample = if invert { -30.0 } else { 0.02 } * *sample + 7.0);

    let (bytes, report) =
        received(Receiver::searching(Search::default()), &samples, 1 + random.below(50_000));
    assert!(data.starts_with(&bytes));
    let is_alike = report.found.as_ref().is_some_and(|found| {
        let codec = PageCodec::builder()
            .codebook(&found.codebook)
            .parity_percent(found.parity_percent)
            .ecc(ecc);
        received(
            Receiver::for_capture(codec.build().unwrap(), found.capture).unwrap(),
            &samples,
            9999,
        )
        .0 == data
    });
    if bytes == data && report.is_whole() && is_alike {
        return Ok(());
    }
    Err(format!(
        "seed {seed}: P({q},{n}), {parity}% {ecc}, {rate} samples a cell, {:?}",
        report.found.map(|found| found.capture)
    ))
}

#[test]
fn a_search_finds_the_file_and_flags_that_do_the_same() {
    (4..quick_or(7, 12)).try_for_each(search_a_random_capture).unwrap();
}

#[test]
#[ignore = "minutes"]
fn a_search_finds_the_file_in_full() {
    let misses: Vec<String> =
        (0..1000).filter_map(|seed| search_a_random_capture(seed).err()).collect();
    println!("{} of 1,000 were not found: {misses:#?}", misses.len());
    assert!(misses.len() <= 1);
}

#[test]
fn a_search_finds_flash_whose_levels_are_unequal() {
    let (mut random, codec) =
        (Random::new(3), PageCodec::builder().ecc(Ecc::Ldpc).build().unwrap());
    let data = random.bytes(5000);
    let samples =
        [vec![0.0; 321], Cells::tlc("365d").read(&written(codec, &data), 64, 0.0, &mut random)]
            .concat();
    let (bytes, report) = received(Receiver::searching(Search::default()), &samples, 4096);
    assert!(bytes == data && report.found.unwrap().capture.skip() == 321);
}

#[test]
fn a_search_reads_cells_that_are_joined_by_ramps() {
    let mut random = Random::new(6);
    let data = random.bytes(5000);
    let cells =
        [vec![3.0; 9], floats(&written(PageCodec::default(), &data)), vec![3.0; 9]].concat();
    for rate in [2, 3, 8] {
        let ramp = |ends: &[f32]| {
            Vec::from_iter(
                (0..rate).map(|step| ends[0] + (ends[1] - ends[0]) * step as f32 / rate as f32),
            )
        };
        let samples =
            recorded(&Vec::from_iter(cells.windows(2).flat_map(ramp)), 1, 1.0, 0.05, &mut random);
        assert!(
            received(Receiver::searching(Search::default()), &samples, 4096).0 == data,
            "{rate}"
        );
    }
}

#[test]
fn a_search_of_noise_finds_nothing() {
    let samples = recorded(&[0.0], 200_000, 1.0, 1.0, &mut Random::new(4));
    let (bytes, report) = received(Receiver::searching(Search::default()), &samples, 4096);
    assert!(bytes.is_empty() && report.found.is_none() && !report.is_whole());
}

#[test]
fn salvage_finds_the_pages_again_after_a_slip() {
    let mut random = Random::new(5);
    let data = random.bytes(7 * DATA_LEN + 9);
    let cells = floats(&written(PageCodec::default(), &data));
    for &rate in quick_or(&[3][..], &[1, 3]) {
        let mut samples = recorded(&cells, rate, 1.0, 0.1, &mut random);
        // Page 5 gains samples, some come between pages 3 and 4, and page 1 loses some.
        samples.splice((5 * PAGE + 5000) * rate..(5 * PAGE + 5000) * rate, [2.0; 700]);
        samples.splice(4 * PAGE * rate..4 * PAGE * rate, [2.0; 17]);
        samples.drain((PAGE + 3000) * rate..(PAGE + 3100) * rate + 1);
        let salvager =
            || Receiver::searching(Search::default()).with_salvage(Cursor::new(Vec::new()));
        let (bytes, report) = received(salvager(), &samples, 5000);
        let mut holed = data.clone();
        [1, 5].into_iter().for_each(|page| holed[page * DATA_LEN..][..DATA_LEN].fill(0));
        let damage: Vec<_> =
            report.damage.iter().map(|run| (run.first, run.last, run.fault)).collect();
        assert_eq!(damage, [(1, 1, Fault::Missing), (5, 5, Fault::Missing)]);
        assert!(
            bytes == holed && received(salvager().with_threads(3), &samples, 99_999).0 == holed
        );
    }
}
