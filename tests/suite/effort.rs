//! What every effort promises. The ignored tests are the full-length versions of their neighbours.

use crate::ldpc::reads;
use crate::length::quick_or;
use crate::pages::{read, write};
use crate::support::{Cells, Random};
use pearson_codes::storage::{Ecc, Effort, PageCodec, PageError};
use pearson_codes::{Codebook, Error};

fn any_book(random: &mut Random) -> Codebook {
    let q = [2, 3, 4, 6, 8, 8, 13, 16, 32, 64, 255, 256][random.below(12)];
    let n = [2, 3, 4, 5, 8, 12, 16, 31, 32, 64, 64, 100, 300][random.below(13)];
    let low = random.below(q - 1) as u8;
    let book = match random.below(10) {
        0 => Codebook::t_constrained(q, n, &[0, (q - 1) as u8]),
        1 => Codebook::t_constrained(
            q,
            n,
            &[low, low + 1 + random.below(q - 1 - usize::from(low)) as u8],
        ),
        2 => Codebook::t_constrained(q, n, &[0, 1]),
        3 => Codebook::pilots(q, n),
        4 => Codebook::balanced(q.min(8), n.min(16)),
        _ => Codebook::optimal(q, n),
    };
    book.ok()
        .filter(|book| book.is_pearson_code() && book.bits_per_word() > 0)
        .unwrap_or_else(|| any_book(random))
}

/// Returns the pages that were read at each effort.
fn clean_pages_read(seed: u64, codes: u64, pages: u64) -> u64 {
    let (mut random, mut count) = (Random::new(seed), 0);
    while count < codes * pages {
        let (book, payload_len) =
            (any_book(&mut random), [512, 512, 512, 512, 512, 777, 2048, 4096][random.below(8)]);
        let builder = PageCodec::builder()
            .codebook(&book)
            .payload_len(payload_len)
            .ecc(Ecc::ALL[random.below(2)]);
        let builder = builder.parity_percent([0, 0, 1, 6, 12][random.below(5)]);
        let Ok(mut codecs) = Result::<Vec<_>, _>::from_iter(
            Effort::ALL.iter().map(|&effort| builder.clone().effort(effort).build()),
        ) else {
            continue;
        };
        for address in count..count + pages {
            let payload = vec![address as u8; payload_len];
            let cells = write(&mut codecs[0], address, &payload);
            let samples = Cells::equal(book.q(), 0.0).read(
                &cells,
                book.n(),
                (address % 2) as f64,
                &mut random,
            );
            for codec in &mut codecs {
                let report = read(codec, address, &samples, &payload)
                    .unwrap_or_else(|error| panic!("{codec:?} {address}: {error}"));
                assert_eq!(
                    (report.cells_corrected, report.words_erased),
                    (0, 0),
                    "{codec:?} {address}"
                );
            }
        }
        count += pages;
    }
    count
}

#[test]
fn a_clean_page_reads_at_every_effort() {
    clean_pages_read(1, quick_or(40, 150), 4);
    let mut codec = PageCodec::builder().payload_len(512).effort(Effort::Quick).build().unwrap();
    let cells = write(&mut codec, 5616, &[0; 512]);
    assert_eq!(codec.read(5616, &cells, &mut [1; 512]).unwrap().margin, 1.0);
}

#[test]
#[ignore = "an hour"]
fn a_clean_page_reads_at_every_effort_in_full() {
    let mut count = 0;
    for seed in 1..=20 {
        count += clean_pages_read(seed, 100, 500);
        println!("{count} clean pages read at each effort, with nothing corrected");
    }
}

fn worn_flash_reads_quickly(pages: u64) {
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).effort(Effort::Quick).build().unwrap();
    let flash = |cells: &[u8], random: &mut Random| {
        Cells::tlc("365d").read_stuck(cells, 0.005, &[0, 7], random)
    };
    let lost = reads(codec, pages, flash).filter(Option::is_none).count() as u64;
    println!("year-old TLC with 0.5% stuck, at the least effort: {lost} of {pages} lost");
    assert!(lost <= pages / 1000);
}

#[test]
fn the_least_effort_reads_worn_flash() {
    worn_flash_reads_quickly(30);
}

#[test]
#[ignore = "a minute"]
fn the_least_effort_reads_worn_flash_in_full() {
    worn_flash_reads_quickly(50_000);
}

#[test]
fn a_missing_sample_costs_its_cell_and_not_its_word() {
    let mut random = Random::new(2);
    for (&ecc, &effort) in
        Ecc::ALL.iter().flat_map(|ecc| Effort::ALL.iter().map(move |effort| (ecc, effort)))
    {
        let mut codec = PageCodec::builder().ecc(ecc).effort(effort).build().unwrap();
        let cells = write(&mut codec, 1, &[3; 4096]);
        // With the last step, every word has one.
        for (step, drift) in [(20_000, 0.0), (20_000, 1.0), (300, 1.0), (61, 0.0), (61, 1.0)] {
            let mut samples = Cells::equal(8, 0.08).read(&cells, 64, drift, &mut random);
            samples[5..].iter_mut().step_by(step).for_each(|sample| *sample = f32::NAN);
            let report = read(&mut codec, 1, &samples, &[3; 4096]).unwrap();
            assert!(
                report.words_erased == 0 && report.cells_corrected <= cells.len().div_ceil(step),
                "{codec:?} {step} {report:?}"
            );
        }
    }
}

/// The quick refusal of erased cells goes by the shape of the samples, and these have that shape.
#[test]
fn levels_that_are_spaced_like_a_bell_are_not_taken_for_erased_cells() {
    let half = [0.08, 0.24, 0.4, 0.58, 0.78, 1.02, 1.36, 2.2];
    let bell = Cells(
        half.iter().rev().map(|place| -place).chain(half).map(|place| (place, 0.015)).collect(),
    );
    for (payload_len, parity) in [(512, 0), (512, 6), (512, 12), (4096, 12)] {
        let builder = PageCodec::builder()
            .codebook(&Codebook::optimal(16, 64).unwrap())
            .payload_len(payload_len);
        let codec = builder.parity_percent(parity).build().unwrap();
        let outcomes = reads(codec, 10, |cells, random| bell.read(cells, 64, 0.0, random));
        assert!(outcomes.flatten().count() == 10, "{payload_len} {parity}");
    }
}

#[test]
fn a_given_number_of_cells_gets_the_most_parity_that_fits() {
    let (mut random, payload) = (Random::new(3), [5; 4096]);
    for &ecc in Ecc::ALL {
        let builder = PageCodec::builder().ecc(ecc);
        let usual = write(&mut builder.clone().build().unwrap(), 9, &payload);
        for (cells, percent, parity_words) in
            [(11_072, 0, 0), (11_137, 1, 1), (12_415, 11, 20), (12_416, 12, 21), (30_000, 100, 173)]
        {
            let mut codec = builder.clone().cells_per_page(cells).build().unwrap();
            let (written, used) = (write(&mut codec, 9, &payload), 64 * (173 + parity_words));
            assert_eq!((codec.cells_per_page(), codec.parity_percent()), (cells, percent));
            assert!(
                written[11_072..used].chunks(64).all(|word| word[..2] == [0, 7])
                    && written[used..].iter().all(|&cell| cell == 0)
            );
            assert_eq!(written.starts_with(&usual), parity_words == 20);
            let mut samples = random.read(&written, 64, 0.1);
            samples[used..].fill(f32::NAN);
            assert!(read(&mut codec, 9, &samples, &payload).is_ok());
        }
        let refusal = builder.cells_per_page(11_071).build();
        assert!(matches!(
            refusal,
            Err(Error::OutOfRange { name: "cells per page", min: 11_072, .. })
        ));
    }
}

#[test]
fn a_read_can_take_any_address_and_say_which() {
    let (mut codec, mut payload) = (PageCodec::default(), [0; 4096]);
    let mut cells = write(&mut codec, u64::MAX - 5, &[8; 4096]);
    assert_eq!(
        (codec.read_any(&cells, &mut payload).unwrap().0, payload),
        (u64::MAX - 5, [8; 4096])
    );
    cells.reverse();
    assert_eq!(codec.read_any(&cells, &mut payload).unwrap_err(), PageError::Uncorrectable);
}
