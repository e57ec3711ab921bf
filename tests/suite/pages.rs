//! The ignored tests are the full-length versions of their neighbours.

use crate::length::quick_or;
use crate::support::Random;
use pearson_codes::bitvec::prelude::*;
use pearson_codes::storage::{Ecc, Effort, PageCodec, PageError, PageReport};
use pearson_codes::{Codebook, Error};

fn codec(book: &Codebook, payload_len: usize, parity: usize) -> PageCodec {
    codec_with(Ecc::ReedSolomon, book, payload_len, parity)
}

pub(crate) fn codec_with(
    ecc: Ecc,
    book: &Codebook,
    payload_len: usize,
    parity: usize,
) -> PageCodec {
    PageCodec::builder()
        .codebook(book)
        .payload_len(payload_len)
        .parity_percent(parity)
        .ecc(ecc)
        .build()
        .unwrap()
}

pub(crate) fn write(codec: &mut PageCodec, address: u64, payload: &[u8]) -> Vec<u8> {
    let mut cells = vec![0xff; codec.cells_per_page()];
    codec.write(address, payload, &mut cells).unwrap();
    cells
}

/// Reads a page, and insists on the right bytes or on none.
pub(crate) fn read(
    codec: &mut PageCodec,
    address: u64,
    samples: &[f32],
    expected: &[u8],
) -> Result<PageReport, PageError> {
    let mut payload = vec![0x5a; expected.len()];
    let outcome = codec.read(address, samples, &mut payload);
    assert!(if outcome.is_ok() {
        payload == expected
    } else {
        payload.iter().all(|&byte| byte == 0x5a)
    });
    outcome
}

#[test]
fn the_default_page_is_small_enough() {
    assert_eq!(PageCodec::default().cells_per_page(), 12_352);
}

#[test]
fn pages_of_every_shape_come_back() {
    let optimal = [
        (2, 3),
        (2, 64),
        (3, 33),
        (4, 64),
        (5, 40),
        (6, 100),
        (7, 31),
        (8, 10),
        (16, 128),
        (100, 50),
        (256, 32),
        (8, 5000),
    ];
    let others = [
        Codebook::t_constrained(8, 16, &[0, 7]),
        Codebook::t_constrained(8, 64, &[0, 1]),
        Codebook::pilots(8, 64),
        Codebook::balanced(4, 32),
    ];
    let mut random = Random::new(1);
    for book in
        optimal.map(|(q, n)| Codebook::optimal(q, n)).into_iter().chain(others).map(Result::unwrap)
    {
        let by_reed_solomon = [(512, 0), (513, 1), (4096, 12), (777, 100), (65_536, 30)]
            .map(|shape| (Ecc::ReedSolomon, shape));
        let by_ldpc = [(512, 0), (513, 6), (4096, 12), (777, 100)].map(|shape| (Ecc::Ldpc, shape));
        for (ecc, (payload_len, parity)) in by_reed_solomon.into_iter().chain(by_ldpc) {
            let (mut codec, address) = (codec_with(ecc, &book, payload_len, parity), random.next());
            let payload = random.bytes(payload_len);
            let cells = write(&mut codec, address, &payload);
            assert!(cells.iter().all(|&cell| usize::from(cell) < book.q()));
            let mut samples = random.read(&cells, book.n(), 0.0);
            let report = read(&mut codec, address, &samples, &payload).unwrap();
            assert_eq!(
                (report.cells_corrected, report.words_erased),
                (0, 0),
                "{book} {ecc} {payload_len} {parity}"
            );
            assert!(report.noise < 1e-3 && report.margin == f64::from(codec.corrects_errors()));
            if parity == 100 && book.n() < 1000 {
                let last = samples.len() - book.n();
                samples[..book.n()].fill(f32::NAN);
                samples[last..].fill(1.0);
                assert_eq!(
                    read(&mut codec, address, &samples, &payload).unwrap().words_erased,
                    2,
                    "{book}"
                );
            }
        }
    }
    let mut bare = codec(&Codebook::optimal(8, 2).unwrap(), 512, 0);
    let cells = write(&mut bare, 0, &[3; 512]);
    assert!(read(&mut bare, 0, &random.read(&cells, 2, 0.0), &[3; 512]).is_ok());
}

/// The keystream that covers the payload when the default page at an address holds only zeros.
fn learn_keystream(codec: &mut PageCodec, address: u64) -> Vec<u8> {
    let (mut frame, cells) = (BitVec::<u8, Msb0>::new(), write(codec, address, &[0; 4096]));
    for word in cells.chunks(64).take(173) {
        let rank = codec.codebook().rank(word).unwrap();
        frame.extend((0..191).rev().map(|bit| rank.bit(bit)));
    }
    frame.as_raw_slice()[17..][..4096].to_vec()
}

/// The payload that this keystream would turn into words with the given counts of each level.
fn crafted_payload(
    book: &Codebook,
    keystream: &[u8],
    counts: &[usize],
    random: &mut Random,
) -> Vec<u8> {
    let mut word: Vec<u8> =
        (0..).zip(counts).flat_map(|(level, &count)| vec![level; count]).collect();
    let mut frame = BitVec::<u8, Msb0>::new();
    for _ in 0..173 {
        (1..64).for_each(|index| word.swap(index, 1 + random.below(index)));
        let rank = book.rank(&word).unwrap();
        frame.extend((0..191).rev().map(|bit| rank.bit(bit)));
    }
    frame.as_raw_slice()[17..].iter().zip(keystream).map(|(byte, mask)| byte ^ mask).collect()
}

/// Counts of levels that lose pages. The last two pass the check for weak words.
const CRAFTS: [&[usize]; 5] = [
    &[63, 1],
    &[20, 22, 22],
    &[16, 16, 0, 0, 0, 16, 16],
    &[15, 14, 1, 0, 7, 15, 12],
    &[1, 10, 11, 10, 11, 10, 11],
];

#[test]
fn a_payload_made_to_cancel_the_scrambler_does_not() {
    let (mut codec, mut random) = (PageCodec::default(), Random::new(2));
    let (book, keystream) = (codec.codebook().clone(), learn_keystream(&mut codec, 9));
    for counts in CRAFTS {
        let cells = write(&mut codec, 9, &crafted_payload(&book, &keystream, counts, &mut random));
        assert!(
            cells.chunks(64).take(173).filter(|word| word.contains(&7)).count() > 170,
            "{counts:?}"
        );
    }
}

#[test]
fn a_word_that_chance_makes_weak_is_not_stored() {
    // More than half of these pages would have a word without the top level.
    let (mut codec, mut random) =
        (codec(&Codebook::optimal(4, 32).unwrap(), 65_536, 0), Random::new(10));
    for address in 0..20 {
        assert!(
            write(&mut codec, address, &random.bytes(65_536))
                .chunks(32)
                .all(|word| word.contains(&3))
        );
    }
}

fn none_is_lost_at_sigma_016(pages: u64) {
    let (mut codec, mut random) = (PageCodec::default(), Random::new(3));
    let book = codec.codebook().clone();
    for kind in ["random", "zero", "crafted"] {
        let mut least_margin = 1.0_f64;
        for address in 0..pages {
            let payload = match kind {
                "random" => random.bytes(4096),
                "zero" => vec![0; 4096],
                _ => {
                    let counts = CRAFTS[address as usize % CRAFTS.len()];
                    crafted_payload(
                        &book,
                        &learn_keystream(&mut codec, address),
                        counts,
                        &mut random,
                    )
                }
            };
            let samples = random.read(&write(&mut codec, address, &payload), 64, 0.16);
            let report = read(&mut codec, address, &samples, &payload)
                .unwrap_or_else(|error| panic!("{kind} {address}: {error}"));
            assert!((report.noise - 0.16).abs() < 0.01, "{report:?}");
            least_margin = least_margin.min(report.margin);
        }
        println!("{kind} payloads: {pages} pages, none lost, least margin {least_margin:.2}");
    }
}

#[test]
fn noisy_pages_survive() {
    none_is_lost_at_sigma_016(300);
}

#[test]
#[ignore = "minutes"]
fn noisy_pages_survive_in_full() {
    none_is_lost_at_sigma_016(100_000);
}

fn any_four_words_may_go(ecc: Ecc, sigma: f64, pages: u64) {
    let (mut codec, mut random) = (PageCodec::builder().ecc(ecc).build().unwrap(), Random::new(4));
    let book = codec.codebook().clone();
    for address in 0..pages {
        let payload = random.bytes(4096);
        let mut samples = random.read(&write(&mut codec, address, &payload), 64, sigma);
        let first = random.below(193);
        // Anywhere, side by side, on the same codewords, or all in the parity.
        let spacing = [1 + random.below(48), 1, 19, 0][address as usize % 4];
        for index in 0..4 {
            let word = if spacing == 0 {
                173 + (first + index) % 20
            } else {
                (first + index * spacing) % 193
            };
            let other = random.codeword(&book);
            let garbage = match random.below(4) {
                0 => vec![1.5; 64],
                1 => random.read(&other, 64, sigma),
                2 => random.read(&[0; 64], 64, 1.0),
                _ => (0..64).map(|_| f32::from_bits(random.next() as u32)).collect(),
            };
            samples[word * 64..][..64].copy_from_slice(&garbage);
        }
        assert!(read(&mut codec, address, &samples, &payload).is_ok(), "{ecc} {address}");
    }
}

#[test]
fn ruined_words_are_repaired() {
    any_four_words_may_go(Ecc::ReedSolomon, 0.1, 1000);
    any_four_words_may_go(Ecc::Ldpc, 0.15, 500);
}

#[test]
#[ignore = "minutes"]
fn ruined_words_are_repaired_in_full() {
    any_four_words_may_go(Ecc::ReedSolomon, 0.1, 100_000);
    any_four_words_may_go(Ecc::Ldpc, 0.15, 100_000);
}

/// The noise is marginal at `brink`.
fn no_wrong_payload_is_accepted(ecc: Ecc, brink: f64, pages: u64) {
    let (book, mut random) = (Codebook::optimal(8, 64).unwrap(), Random::new(5));
    let mut codecs = [0, 4, 12, 30].map(|parity| codec_with(ecc, &book, 512, parity));
    let (mut accepted, mut misplaced) = (0, 0);
    for address in 0..pages {
        let codec = &mut codecs[random.below(4)];
        let payload = random.bytes(512);
        let mut cells = write(codec, address, &payload);
        let (mut sigma, start) = (random.uniform(0.1..brink), random.below(cells.len()));
        match address % 4 {
            0 => sigma = random.uniform(brink - 0.03..brink + 0.13),
            1 => cells[start..]
                .iter_mut()
                .take(random.below(500))
                .for_each(|cell| *cell = random.below(8) as u8),
            // A torn write, over an older page. Half of it is new, so it is never that page.
            2 => {
                let start = start.max(cells.len() / 2);
                cells[start..].copy_from_slice(&write(codec, address, &random.bytes(512))[start..]);
            }
            _ => cells = write(codec, address ^ 1 << random.below(64), &random.bytes(512)),
        }
        match read(codec, address, &random.read(&cells, 64, sigma), &payload) {
            Ok(_) => accepted += 1,
            Err(PageError::WrongAddress { .. }) => misplaced += 1,
            Err(error) => assert_eq!(error, PageError::Uncorrectable),
        }
    }
    println!(
        "{pages} {ecc} pages: {accepted} read, {misplaced} misplaced, the rest refused, none wrong"
    );
    assert!(
        (pages / 20..pages / 2).contains(&accepted)
            && (pages / 10..=pages / 4).contains(&misplaced)
    );
}

#[test]
fn hopeless_pages_are_refused() {
    no_wrong_payload_is_accepted(Ecc::ReedSolomon, 0.17, quick_or(400, 4000));
    no_wrong_payload_is_accepted(Ecc::Ldpc, 0.25, quick_or(200, 2000));
}

#[test]
#[ignore = "minutes"]
fn hopeless_pages_are_refused_in_full() {
    std::thread::scope(|threads| {
        threads.spawn(|| no_wrong_payload_is_accepted(Ecc::ReedSolomon, 0.17, 1_000_000));
        no_wrong_payload_is_accepted(Ecc::Ldpc, 0.25, 1_000_000);
    });
}

#[test]
fn the_report_counts_what_was_repaired() {
    let (mut codec, mut random) = (PageCodec::default(), Random::new(6));
    let payload = random.bytes(4096);
    let mut cells = write(&mut codec, 1, &payload);
    // Bytes 0, 57 and 114 are all in the first of 19 codewords; the last cell is in a parity word.
    for cell in [0, 152, 304, 173 * 64 + 10] {
        cells[cell] ^= 1;
    }
    let mut samples = random.read(&cells, 64, 0.05);
    let report = read(&mut codec, 1, &samples, &payload).unwrap();
    assert_eq!((report.cells_corrected, report.words_erased, report.margin), (4, 0, 0.75));

    // Erased words cost half as much as wrong ones: 14 of these would be beyond error correction.
    samples[640..][..14 * 64].fill_with(|| random.uniform(0.0..1.0) as f32);
    assert!(read(&mut codec, 1, &samples, &payload).unwrap().words_erased >= 12);
}

#[test]
fn many_bad_fits_that_read_right_do_not_lose_the_page() {
    let (mut codec, mut random) =
        (codec(&Codebook::optimal(4, 64).unwrap(), 512, 30), Random::new(7));
    let payload = random.bytes(512);
    let cells = write(&mut codec, 1, &payload);
    let mut samples = random.channel(&cells, 64, 0.1, 1.0..1.0, 0.0..0.0);
    for word in samples.chunks_mut(64).take(16) {
        word.iter_mut()
            .enumerate()
            .for_each(|(i, sample)| *sample = sample.round() + [0.24, -0.24][i % 2]);
    }
    assert_eq!(read(&mut codec, 1, &samples, &payload).unwrap().words_erased, 0);
}

#[test]
fn extreme_gains_are_read() {
    let mut codec = PageCodec::default();
    let cells = write(&mut codec, 1, &[1; 4096]);
    for gain in [1e-36, 1e36] {
        let samples = Random::new(8).channel(&cells, 64, 0.1, gain..gain, 0.0..0.0);
        assert!((read(&mut codec, 1, &samples, &[1; 4096]).unwrap().noise - 0.1).abs() < 0.01);
    }
}

#[test]
fn a_failed_read_says_why() {
    let (mut codec, mut random) = (PageCodec::default(), Random::new(9));
    let cells = write(&mut codec, 5, &[1; 4096]);
    let mut refusal =
        |address, samples: &[f32]| read(&mut codec, address, samples, &[1; 4096]).unwrap_err();
    assert_eq!(refusal(6, &random.read(&cells, 64, 0.1)).to_string(), "this is page 5, not page 6");
    assert_eq!(refusal(5, &random.read(&cells, 64, 0.3)), PageError::Uncorrectable);
    assert_eq!(refusal(5, &[f32::INFINITY; 12_352]), PageError::Uncorrectable);
    let mut blank = random.read(&[0; 12_352], 64, 0.0);
    assert_eq!(refusal(5, &blank), PageError::Blank);
    blank[12_351] += 1.0;
    assert_eq!(refusal(5, &blank), PageError::Uncorrectable);
    assert!(matches!(
        refusal(5, &blank[64..]),
        PageError::Argument(Error::BufferLength { name: "samples", .. })
    ));
    assert!(matches!(codec.write(0, &[0; 4095], &mut [0; 12_352]), Err(PageError::Argument(_))));
}

#[test]
fn parameters_outside_the_limits_are_refused() {
    let builder = PageCodec::builder;
    let two_cells = Codebook::optimal(8, 2).unwrap();
    for builder in [
        builder().payload_len(511),
        builder().payload_len(65_537),
        builder().parity_percent(101),
        builder().codebook(&two_cells),
    ] {
        assert!(matches!(builder.build(), Err(Error::OutOfRange { .. })));
    }
}

#[test]
fn bounded_effort_serves_few_cells_of_many_levels() {
    let bounded = |q, n, parity| {
        let book = Codebook::optimal(q, n).unwrap();
        let builder = PageCodec::builder().codebook(&book).payload_len(512).parity_percent(parity);
        builder.effort(Effort::Bounded).build().unwrap()
    };
    let (mut codec, mut read) = (bounded(32, 4, 25), [0; 512]);
    let mut cells = vec![0; codec.cells_per_page()];
    codec.write(1, &[7; 512], &mut cells).unwrap();
    codec.read(1, &cells, &mut read).unwrap();
    assert_eq!(read, [7; 512]);

    // The largest grid of all, which must not be searched.
    let (mut codec, mut random) = (bounded(256, 2, 0), Random::new(1));
    let noise: Vec<f64> = (0..codec.cells_per_page()).map(|_| random.normal()).collect();
    assert_eq!(codec.read(1, &noise, &mut read).err(), Some(PageError::Uncorrectable));
}

#[test]
fn a_codec_gives_back_the_parameters_that_were_read_from_names() {
    use pearson_codes::storage::Effort;
    let builder =
        PageCodec::builder().ecc("LDPC".parse().unwrap()).effort("bounded".parse().unwrap());
    let codec = builder.parity_percent(7).build().unwrap();
    assert_eq!(
        (codec.ecc(), codec.effort(), codec.parity_percent()),
        (Ecc::Ldpc, Effort::Bounded, 7)
    );
    assert_eq!("bch".parse::<Ecc>().unwrap_err().to_string(), "ecc \"bch\" is none of rs, ldpc");
}
