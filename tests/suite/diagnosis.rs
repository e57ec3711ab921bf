//! What a read says of a page that it cannot read, or only just.

use crate::ldpc::usual;
use crate::pages::{codec_with, read, write};
use crate::support::{Cells, Random};
use pearson_codes::Codebook;
use pearson_codes::storage::{Diagnosis, Ecc, Effort, Finding, PageCodec};

const PAYLOAD: [u8; 4096] = [9; 4096];

fn diagnose(codec: &mut PageCodec, samples: &[f32]) -> Diagnosis {
    read(codec, 3, samples, &PAYLOAD).unwrap_err();
    codec.diagnosis().unwrap()
}

#[test]
fn erased_cells_look_erased_with_a_flip_or_noise_or_drift() {
    let mut random = Random::new(1);
    for (q, n, effort) in
        [(8, 64, Effort::Full), (2, 32, Effort::Quick), (16, 200, Effort::Bounded)]
    {
        let mut codec = PageCodec::builder()
            .codebook(&Codebook::optimal(q, n).unwrap())
            .effort(effort)
            .build()
            .unwrap();
        let erased = vec![0; codec.cells_per_page()];
        let mut flat = vec![7.0; erased.len()];
        assert_eq!(diagnose(&mut codec, &flat).finding, Finding::Erased);
        flat[77] = 6.0;
        for sigma in [0.25, 0.5, 1.0, 2.0] {
            let codes = Vec::from_iter(
                random.noisy(&erased, sigma).iter().map(|value| value.round() as f32),
            );
            assert_eq!(diagnose(&mut codec, &codes).finding, Finding::Erased, "{q} {sigma}");
        }
        let likelihoods = Vec::from_iter((0..q * erased.len()).map(|index| -((index % q) as f32)));
        codec.read_likelihoods(3, &likelihoods, &mut [0; 4096]).unwrap_err();
        assert_eq!(codec.diagnosis().unwrap().finding, Finding::Erased);
        for samples in [flat, random.read(&erased, n, 0.3), random.read(&erased, erased.len(), 0.1)]
        {
            assert_eq!(diagnose(&mut codec, &samples).finding, Finding::Erased, "{q}");
        }
    }
}

#[test]
fn clean_cells_with_other_parameters_look_clean() {
    let (mut reader, mut random) = (PageCodec::default(), Random::new(2));
    let other = |book: Codebook| codec_with(Ecc::ReedSolomon, &book, 4096, 50);
    for (mut writer, cells, drift) in [
        (other(Codebook::optimal(8, 32).unwrap()), Cells::equal(8, 0.1), 0.0),
        (other(Codebook::pilots(8, 64).unwrap()), Cells::equal(8, 0.12), 1.0),
        (other(Codebook::optimal(4, 64).unwrap()), Cells::equal(4, 0.03), 0.0),
    ] {
        let samples = cells.read(&write(&mut writer, 3, &PAYLOAD), 64, drift, &mut random);
        let seen = diagnose(&mut reader, &samples[..12_352]);
        assert_eq!(seen.finding, Finding::Clean, "{}: {seen:?}", writer.codebook());
    }
    let cells = write(&mut usual(Ecc::Ldpc, 50), 4, &PAYLOAD);
    let samples = Cells::tlc("1d").read(&cells[64..][..12_352], 64, 0.0, &mut random);
    assert_eq!(diagnose(&mut usual(Ecc::Ldpc, 12), &samples).finding, Finding::Clean);
}

#[test]
fn written_cells_never_look_erased() {
    let (mut codec, mut random) = (PageCodec::default(), Random::new(6));
    let cells = random.symbols(8, 12_352);
    let mut spiked = random.read(&cells, 64, 0.2);
    spiked.iter_mut().step_by(50).for_each(|sample| *sample += 30.0);
    let resistances =
        Cells((0..8).map(|level| (1.5_f64.powi(level), 0.03 * 1.5_f64.powi(level))).collect());
    for samples in [
        spiked,
        resistances.read(&cells, 64, 0.0, &mut random),
        random.read(&cells, 64, 0.9),
        random.read(&cells, 40, 0.1),
        random.read(&cells, 16, 0.1),
        random.channel(&cells, 100, 0.03, 0.001..1000.0, 0.0..0.0),
    ] {
        assert_ne!(diagnose(&mut codec, &samples).finding, Finding::Erased);
    }
}

#[test]
fn the_noise_is_estimated_and_so_is_what_the_parity_stands() {
    let mut random = Random::new(3);
    // The last number is the σ at which one page in 100 was measured to be lost.
    for (q, ecc, parity, sigma, drift, limit) in [
        (8, Ecc::Ldpc, 12, 0.33, 0.0, 0.281),
        (8, Ecc::Ldpc, 12, 0.31, 1.0, 0.266),
        (8, Ecc::Ldpc, 3, 0.25, 0.0, 0.209),
        (2, Ecc::Ldpc, 12, 0.4, 0.0, 0.243),
        (8, Ecc::ReedSolomon, 12, 0.24, 0.0, 0.195),
        (8, Ecc::ReedSolomon, 50, 0.3, 1.0, 0.24),
        (8, Ecc::ReedSolomon, 6, 0.2, 1.0, 0.163),
    ] {
        let mut codec = codec_with(ecc, &Codebook::optimal(q, 64).unwrap(), 4096, parity);
        let cells = write(&mut codec, 3, &PAYLOAD);
        let seen =
            diagnose(&mut codec, &Cells::equal(q, sigma).read(&cells, 64, drift, &mut random));
        assert_eq!(seen.finding, Finding::Noisy);
        assert!(
            (seen.noise / sigma - 1.0).abs() < 0.1 && (seen.noise_limit / limit - 1.0).abs() < 0.1,
            "{sigma} {limit}: {seen:?}"
        );
        read(&mut codec, 3, &random.read(&cells, 64, 0.05), &PAYLOAD).unwrap();
        assert_eq!(codec.diagnosis(), None);
    }
}

#[test]
fn lost_words_are_not_blamed_on_the_parameters() {
    let mut codec = usual(Ecc::Ldpc, 12);
    for ruin in [0.0, f32::NAN] {
        let mut samples = Random::new(4).read(&write(&mut codec, 3, &PAYLOAD), 64, 0.1);
        samples[..64 * 90].fill(ruin);
        let seen = diagnose(&mut codec, &samples);
        assert_eq!((seen.finding, seen.words_erased), (Finding::Ruined, 90));
    }
}

#[test]
fn strong_parity_does_not_make_a_hopeless_page_look_clean() {
    let (mut codec, mut random) = (usual(Ecc::Ldpc, 75), Random::new(7));
    let mut cells = write(&mut codec, 3, &PAYLOAD);
    let seen = diagnose(&mut codec, &Cells::equal(8, 0.9).read(&cells, 64, 0.0, &mut random));
    assert!(seen.finding == Finding::Noisy && seen.to_string().contains("at least"), "{seen}");
    let missing = diagnose(&mut codec, &vec![f32::NAN; cells.len()]);
    assert!(missing.finding == Finding::Ruined && missing.noise.is_finite(), "{missing:?}");
    let half = cells.len() / 2;
    cells[half..].fill(0);
    let torn = Cells::equal(8, 0.1).read(&cells, 64, 0.0, &mut random);
    assert_eq!(diagnose(&mut codec, &torn).finding, Finding::Ruined);
}

#[test]
fn a_page_whose_parity_is_gone_is_not_taken_for_reed_solomons() {
    let mut codec = usual(Ecc::Ldpc, 12);
    for ruin in [0.0, f32::NAN] {
        let samples = Random::new(5).read(&write(&mut codec, 3, &PAYLOAD), 64, 0.05);
        for flat_words in [20, 19, 17, 10] {
            let mut samples = samples.clone();
            samples[64 * (193 - flat_words)..].fill(ruin);
            let report = read(&mut codec, 3, &samples, &PAYLOAD).unwrap();
            assert_eq!((report.ecc, report.words_erased), (Ecc::Ldpc, flat_words));
            assert!(report.margin < 0.5);
        }
    }
}
