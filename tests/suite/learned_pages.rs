//! Reed–Solomon pages that only learned levels can read.

use crate::pages::{codec_with, read, write};
use crate::support::{Cells, Random};
use pearson_codes::Codebook;
use pearson_codes::storage::{Ecc, PageCodec, PageReport, ReadBy};

/// Writes random bytes, and reads them back from what `channel` makes of the cells.
fn round_trip(
    codec: &mut PageCodec,
    random: &mut Random,
    channel: impl FnOnce(&[u8], &mut Random) -> Vec<f32>,
) -> PageReport {
    let (payload, mut cells) = (random.bytes(codec.payload_len()), vec![0; codec.cells_per_page()]);
    codec.write(3, &payload, &mut cells).unwrap();
    let mut read = vec![0; payload.len()];
    let report = codec.read(3, &channel(&cells, random), &mut read).unwrap();
    assert_eq!(read, payload);
    report
}

#[test]
fn flash_pages_read_and_say_how() {
    let mut random = Random::new(1);
    for (time, parity, drift) in [("7d", 12, 0.0), ("365d", 25, 0.0), ("365d", 25, 1.0)] {
        let mut codec = PageCodec::builder().parity_percent(parity).build().unwrap();
        for _ in 0..20 {
            let report = round_trip(&mut codec, &mut random, |cells, random| {
                Cells::tlc(time).read(cells, 64, drift, random)
            });
            assert!(
                report.read_by == ReadBy::Learned
                    && report.cells_corrected > 10
                    && report.words_erased == 0,
                "{time} {drift} {report:?}"
            );
        }
        let report =
            round_trip(&mut codec, &mut random, |cells, random| random.read(cells, 64, 0.1));
        assert_eq!(report.read_by, ReadBy::Guess);
    }
}

#[test]
fn one_wild_cell_loses_no_page_with_parity() {
    let mut random = Random::new(2);
    for (q, n) in [(8, 16), (4, 32), (8, 64), (6, 100), (8, 512), (16, 1024), (8, 4096)] {
        for parity in [1, 12] {
            let book = Codebook::optimal(q, n).unwrap();
            let mut codec =
                PageCodec::builder().codebook(&book).parity_percent(parity).build().unwrap();
            for wild in [255.0, -100.0, 1e30, f32::NAN, f32::NEG_INFINITY] {
                for drift in [0.0, 1.0] {
                    round_trip(&mut codec, &mut random, |cells, random| {
                        let mut samples = Cells::equal(q, 0.04).read(cells, n, drift, random);
                        samples[random.below(cells.len())] = wild;
                        samples
                    });
                }
            }
        }
    }
}

#[test]
fn many_bent_levels_are_learned_under_a_slight_drift_of_each_word() {
    let book = Codebook::optimal(32, 64).unwrap();
    let mut codec = codec_with(Ecc::ReedSolomon, &book, 512, 30);
    let cells =
        Cells((0..32).map(|level| (31.0 * (f64::from(level) / 31.0).powf(1.15), 0.08)).collect());
    let (mut random, payload) = (Random::new(9), [3; 512]);
    let is_read = |&address: &u64| {
        let samples = cells.read(&write(&mut codec, address, &payload), 64, 0.03, &mut random);
        read(&mut codec, address, &samples, &payload).is_ok()
    };
    assert!((0..20).filter(is_read).count() >= 17);
}
