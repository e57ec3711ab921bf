//! Pages from the caller's own likelihoods.

use crate::ldpc::usual;
use crate::pages::{codec_with, write};
use crate::support::{Cells, Random};
use pearson_codes::storage::{Ecc, Finding, PageCodec, PageError, PageReport, ReadBy};
use pearson_codes::{Codebook, SoftDetector};

const PAYLOAD: [u8; 4096] = [9; 4096];

/// The true ones of a page that has been read through Gaussian noise.
fn gaussian(codec: &mut PageCodec, sigma: f64) -> Vec<f64> {
    let (q, samples) =
        (codec.codebook().q(), Random::new(1).noisy(&write(codec, 3, &PAYLOAD), sigma));
    let row =
        |sample: f64| (0..q).map(move |level| -0.5 * ((sample - level as f64) / sigma).powi(2));
    samples.into_iter().flat_map(row).collect()
}

fn read(codec: &mut PageCodec, likelihoods: &[f64]) -> Result<PageReport, PageError> {
    let mut payload = [0; 4096];
    let outcome = codec.read_likelihoods(3, likelihoods, &mut payload);
    assert_eq!(payload, if outcome.is_ok() { PAYLOAD } else { [0; 4096] });
    outcome
}

#[test]
fn true_likelihoods_read_a_page_near_the_limit_whatever_their_constant() {
    for (q, ecc, sigma) in [
        (8, Ecc::Ldpc, 0.275),
        (6, Ecc::Ldpc, 0.25),
        (2, Ecc::Ldpc, 0.235),
        (7, Ecc::ReedSolomon, 0.17),
        (256, Ecc::Ldpc, 0.3),
    ] {
        let mut codec = codec_with(ecc, &Codebook::optimal(q, 64).unwrap(), 4096, 12);
        let mut likelihoods = gaussian(&mut codec, sigma);
        let report = read(&mut codec, &likelihoods).unwrap();
        assert!((report.noise / sigma - 1.0).abs() < 0.1 && report.margin < 0.8, "{q} {report:?}");
        assert_eq!((report.read_by, report.ecc), (ReadBy::Likelihoods, ecc));
        (0..).zip(&mut likelihoods).for_each(|(index, value)| *value += 1e3 * (index / q) as f64);
        assert_eq!(read(&mut codec, &likelihoods).unwrap().cells_corrected, report.cells_corrected);
    }
}

#[test]
fn the_soft_detector_gives_likelihoods_that_a_page_takes() {
    let (mut codec, mut payload) = (usual(Ecc::Ldpc, 6), [0; 4096]);
    let samples =
        Cells::tlc("365d").read(&write(&mut codec, 3, &PAYLOAD), 64, 0.0, &mut Random::new(2));
    let mut detector =
        SoftDetector::new(codec.codebook()).unwrap().with_level_log_likelihoods(true);
    let likelihoods = detector.read(&samples).unwrap().level_log_likelihoods;
    codec.read_likelihoods(3, &likelihoods, &mut payload).unwrap();
    assert_eq!(payload, PAYLOAD);
    let short = codec.read_likelihoods(3, &likelihoods[8..], &mut payload).unwrap_err();
    assert!(short.to_string().contains("log_likelihoods"), "{short}");
}

#[test]
fn a_cell_that_is_known_to_be_bad_costs_less_than_one_that_lies() {
    for (ecc, one_in) in [(Ecc::Ldpc, 17), (Ecc::ReedSolomon, 70)] {
        let mut codec = usual(ecc, 12);
        for mark in [None, Some(f64::NAN), Some(f64::NEG_INFINITY), Some(f64::INFINITY), Some(0.0)]
        {
            let mut likelihoods = gaussian(&mut codec, 0.1);
            for row in likelihoods.chunks_mut(8).step_by(one_in) {
                match mark {
                    None => row.rotate_left(3),
                    Some(mark) if mark.is_nan() => row[5] = mark,
                    Some(mark) => row.fill(mark),
                }
            }
            assert_eq!(read(&mut codec, &likelihoods).is_ok(), mark.is_some(), "{ecc} {mark:?}");
        }
    }
}

#[test]
fn infinities_say_what_is_certain_and_can_be_overruled() {
    let mut codec = usual(Ecc::Ldpc, 12);
    let mut cells = write(&mut codec, 3, &PAYLOAD);
    cells[1000] ^= 1;
    for pair in [[f64::NEG_INFINITY, 0.0], [0.0, f64::INFINITY], [f64::MIN, f64::MAX]] {
        let rows = cells
            .iter()
            .flat_map(|&cell| (0..8).map(move |level| pair[usize::from(level == cell)]));
        let mut likelihoods = Vec::from_iter(rows);
        assert_eq!(read(&mut codec, &likelihoods).unwrap().cells_corrected, 1);
        likelihoods[..8 * 128].fill(f64::NAN);
        assert_eq!(read(&mut codec, &likelihoods).unwrap().words_erased, 2);
        likelihoods.fill(f64::NAN);
        assert_eq!(read(&mut codec, &likelihoods), Err(PageError::Uncorrectable));
        assert_eq!(codec.diagnosis().unwrap().finding, Finding::Ruined);
    }
}
