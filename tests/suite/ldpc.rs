//! What LDPC pages stand. The ignored tests are the full-length versions of their neighbours.

use crate::length::quick_or;
use crate::pages::{codec_with, read, write};
use crate::support::{Cells, Random};
use pearson_codes::storage::{Ecc, Effort, PageCodec, PageReport, ReadBy};
use pearson_codes::{Codebook, Error};

pub(crate) fn usual(ecc: Ecc, parity: usize) -> PageCodec {
    codec_with(ecc, &Codebook::optimal(8, 64).unwrap(), 4096, parity)
}

/// Writes pages of random bytes, and reads what `channel` makes of their cells.
pub(crate) fn reads(
    mut codec: PageCodec,
    pages: u64,
    mut channel: impl FnMut(&[u8], &mut Random) -> Vec<f32>,
) -> impl Iterator<Item = Option<PageReport>> {
    let mut random = Random::new(1);
    (0..pages).map(move |address| {
        let payload = random.bytes(codec.payload_len());
        let samples = channel(&write(&mut codec, address, &payload), &mut random);
        read(&mut codec, address, &samples, &payload).ok()
    })
}

fn lost(codec: &PageCodec, pages: u64, cells: &Cells, drift: f64) -> usize {
    let n = codec.codebook().n();
    reads(codec.clone(), pages, |levels, random| cells.read(levels, n, drift, random))
        .filter(Option::is_none)
        .count()
}

fn few_pages_are_lost(pages: u64) {
    let gaussian =
        [(6, 0.2, 1.0), (12, 0.25, 1.0), (25, 0.31, 1.0), (50, 0.39, 1.0), (12, 0.265, 0.0)];
    let gaussian = gaussian.map(|(parity, sigma, drift)| (parity, Cells::equal(8, sigma), drift));
    let flash =
        [(6, 0.0), (12, 0.0), (12, 1.0)].map(|(parity, drift)| (parity, Cells::tlc("365d"), drift));
    for (parity, cells, drift) in gaussian.into_iter().chain(flash) {
        let lost = lost(&usual(Ecc::Ldpc, parity), pages, &cells, drift);
        println!(
            "{parity}% parity, drift {drift}, level 0 {:.3?}: {lost} of {pages} lost",
            cells.0[0]
        );
        assert!(lost as u64 <= pages / 1000);
    }
}

#[test]
fn pages_read_near_the_limit() {
    few_pages_are_lost(20);
}

#[test]
#[ignore = "minutes"]
fn pages_read_near_the_limit_in_full() {
    few_pages_are_lost(10_000);
}

#[test]
#[ignore = "minutes"]
fn a_million_pages_show_no_error_floor() {
    assert_eq!(lost(&usual(Ecc::Ldpc, 12), 1_000_000, &Cells::equal(8, 0.22), 1.0), 0);
}

/// The greatest σ, in steps of 0.01 from `start`, up to which no page is lost with own drift.
fn greatest_noise(codec: &PageCodec, pages: u64, start: u32) -> u32 {
    let (q, n) = (codec.codebook().q(), codec.codebook().n());
    let loses = |sigma: &u32| {
        let cells = Cells::equal(q, f64::from(*sigma) / 100.0);
        reads(codec.clone(), pages, |levels, random| cells.read(levels, n, 1.0, random))
            .any(|report| report.is_none())
    };
    (start..).find(loses).unwrap() - 1
}

/// q, n and the payload.
const SHAPES: [(usize, usize, usize); 11] = [
    (2, 64, 4096),
    (3, 64, 4096),
    (4, 64, 4096),
    (6, 64, 4096),
    (16, 64, 4096),
    (8, 16, 4096),
    (8, 512, 4096),
    (8, 4096, 4096),
    (8, 64, 512),
    (8, 64, 65_536),
    (256, 64, 4096),
];

#[test]
fn every_shape_reads_beyond_reed_solomon() {
    // At q = 256 the levels are lost before this noise.
    for (q, n, payload) in &SHAPES[..10] {
        let (book, cells) = (Codebook::optimal(*q, *n).unwrap(), Cells::equal(*q, 0.225));
        let pages = if *payload == 512 { 20 } else { 2 };
        let [by_reed_solomon, by_ldpc] = [Ecc::ReedSolomon, Ecc::Ldpc]
            .map(|ecc| lost(&codec_with(ecc, &book, *payload, 12), pages, &cells, 0.0));
        assert!(
            by_ldpc == 0 && (by_reed_solomon > 0 || *n == 4096),
            "{book} {payload}: {by_ldpc}, {by_reed_solomon}"
        );
    }
}

#[test]
#[ignore = "minutes"]
fn no_shape_has_less_noise_margin_than_with_reed_solomon() {
    for (q, n, payload) in SHAPES {
        let (book, pages) =
            (Codebook::optimal(q, n).unwrap(), (1_228_800 / payload as u64).min(1000));
        let by_reed_solomon =
            greatest_noise(&codec_with(Ecc::ReedSolomon, &book, payload, 12), pages, 8);
        let by_ldpc =
            greatest_noise(&codec_with(Ecc::Ldpc, &book, payload, 12), pages, by_reed_solomon);
        println!(
            "{book}, {pages} pages of {payload} B: σ = 0.{by_reed_solomon:02} and 0.{by_ldpc:02}"
        );
        assert!(by_ldpc >= by_reed_solomon && by_reed_solomon >= 8);
    }
}

/// Whether all pages read with so many flat words, in one run or scattered, and no noise.
fn stands_erasures(ecc: Ecc, words: usize, is_run: bool, pages: u64) -> bool {
    let erase = |cells: &[u8], random: &mut Random| {
        let (mut samples, mut left) = (random.read(cells, 64, 0.0), Vec::from_iter(0..193));
        let first = random.below(194 - words);
        for _ in 0..words {
            let word = left.remove(if is_run { first } else { random.below(left.len()) });
            samples[64 * word..][..64].fill(0.0);
        }
        samples
    };
    reads(usual(ecc, 12), pages, erase).all(|report| report.is_some())
}

#[test]
fn the_newest_scheme_reads_the_pages_of_all() {
    let (mut newest, mut random) = (usual(*Ecc::ALL.last().unwrap(), 12), Random::new(3));
    for &ecc in Ecc::ALL {
        let payload = random.bytes(4096);
        let samples = random.read(&write(&mut usual(ecc, 12), 9, &payload), 64, 0.16);
        let report = read(&mut newest, 9, &samples, &payload).unwrap();
        assert!(report.ecc == ecc && report.cells_corrected > 0, "{report:?}");
    }
}

#[test]
#[ignore = "a minute"]
fn both_schemes_repair_many_erased_words() {
    for &ecc in Ecc::ALL {
        let most =
            |is_run| (10..).take_while(|&words| stands_erasures(ecc, words, is_run, 1000)).last();
        let (in_a_run, scattered) = (most(true).unwrap(), most(false).unwrap());
        println!("{ecc}: {in_a_run} flat words in a run, {scattered} scattered");
        assert!(in_a_run >= 15 && scattered >= 13);
    }
}

/// Lets one page's noise grow until it is lost, and returns each σ with its margin.
fn age(codec: &mut PageCodec, drift: f64, seed: u64) -> Vec<(f64, f64)> {
    let (q, n, payload) =
        (codec.codebook().q(), codec.codebook().n(), vec![7; codec.payload_len()]);
    let cells = write(codec, seed, &payload);
    let steps = (0..).map(|step| f64::from(step) * 0.005).map_while(|sigma| {
        let samples = Cells::equal(q, sigma).read(&cells, n, drift, &mut Random::new(seed));
        Some((sigma, read(codec, seed, &samples, &payload).ok()?.margin))
    });
    steps.collect()
}

fn the_margin_warns_in_time(pages: u64) {
    for (q, payload, parity, drift) in [
        (8, 4096, 12, 1.0),
        (8, 4096, 12, 0.0),
        (8, 4096, 50, 1.0),
        (8, 512, 12, 1.0),
        (2, 4096, 6, 0.0),
    ] {
        let mut codec = codec_with(Ecc::Ldpc, &Codebook::optimal(q, 64).unwrap(), payload, parity);
        let (mut latest_warning, mut last_margins) = (0.0_f64, Vec::new());
        for seed in 0..pages {
            let life = age(&mut codec, drift, seed);
            let ((last_sigma, last_margin), warning) =
                (life[life.len() - 1], life.iter().find(|step| step.1 < 0.5));
            assert!(life[0].1 == 1.0 && life[20].1 > 0.95, "{life:?}");
            latest_warning =
                latest_warning.max(warning.map_or(f64::INFINITY, |step| step.0) / last_sigma);
            last_margins.push(last_margin);
        }
        last_margins.sort_by(f64::total_cmp);
        let median = last_margins[last_margins.len() / 2];
        println!(
            "q = {q}, {payload} B, {parity}%, drift {drift}: margin ½ by {latest_warning:.2} of the last σ, median last margin {median:.2}"
        );
        assert!(latest_warning < 1.0 && median < 0.25);
    }
}

#[test]
fn the_margin_falls_to_nothing_as_a_page_ages() {
    the_margin_warns_in_time(quick_or(1, 3));
}

#[test]
#[ignore = "minutes"]
fn the_margin_falls_to_nothing_as_a_page_ages_in_full() {
    the_margin_warns_in_time(200);
}

#[test]
fn an_ldpc_codec_reads_every_page_that_a_reed_solomon_codec_reads() {
    let (mut old, mut new, mut random) =
        (usual(Ecc::ReedSolomon, 12), usual(Ecc::Ldpc, 12), Random::new(2));
    assert_eq!(old.cells_per_page(), new.cells_per_page());
    let channels = [0.0, 0.15, 0.185, 0.195].map(|sigma| Cells::equal(8, sigma));
    for cells in channels.iter().chain([&Cells::tlc("7d")]) {
        let is_read = |_: &u32| {
            let payload = random.bytes(4096);
            let samples = cells.read(&write(&mut old, 3, &payload), 64, 1.0, &mut random);
            let by_old = read(&mut old, 3, &samples, &payload);
            assert_eq!(read(&mut new, 3, &samples, &payload), by_old);
            by_old.is_ok()
        };
        assert!((0..10).filter(is_read).count() >= 5, "{cells:?}");
    }
}

#[test]
fn less_effort_reads_less() {
    let ways = |effort, cells: Cells| {
        let codec = PageCodec::builder().ecc(Ecc::Ldpc).effort(effort).build().unwrap();
        reads(codec, 1, move |levels, random| cells.read(levels, 64, 0.0, random))
            .next()
            .unwrap()
            .map(|report| report.read_by)
    };
    assert_eq!(ways(Effort::Quick, Cells::equal(8, 0.21)), Some(ReadBy::Guess));
    assert_eq!(ways(Effort::Quick, Cells::tlc("365d")), Some(ReadBy::Learned));
    assert_eq!(ways(Effort::Quick, Cells::equal(8, 0.279)), None);
    assert_eq!(ways(Effort::Bounded, Cells::equal(8, 0.279)), Some(ReadBy::Learned));
}

#[test]
fn too_little_parity_is_refused() {
    let book = Codebook::optimal(8, 16).unwrap();
    let refusal = PageCodec::builder()
        .codebook(&book)
        .payload_len(512)
        .parity_percent(1)
        .ecc(Ecc::Ldpc)
        .build();
    assert!(matches!(refusal, Err(Error::TooLittleParity { bits: 42, needed: 48, .. })));
}

#[test]
#[ignore = "minutes"]
fn less_effort_costs_little_noise_margin() {
    for (ecc, start) in [(Ecc::ReedSolomon, 165), (Ecc::Ldpc, 205)] {
        let margins = [Effort::Quick, Effort::Bounded, Effort::Full].map(|effort| {
            let codec = PageCodec::builder().ecc(ecc).effort(effort).build().unwrap();
            let loses = |&sigma: &u32| {
                lost(&codec, 1000, &Cells::equal(8, f64::from(sigma) / 1000.0), 1.0) > 0
            };
            (start..).step_by(5).find(loses).unwrap() - 5
        });
        println!("{ecc}, in thousandths, from the least effort on: {margins:?}");
        assert!(margins[0] >= start && margins[1] + 15 >= margins[2]);
    }
}
