//! Stuck cells and hard reads. The ignored tests are the full-length versions of their neighbours.

use crate::ldpc::{reads, usual};
use crate::length::quick_or;
use crate::pages::{codec_with, read, write};
use crate::support::{Cells, Random};
use pearson_codes::Codebook;
use pearson_codes::storage::{Ecc, PageCodec, PageError, PageReport, ReadBy};

/// Cells without drift.
#[derive(Clone, Copy, Debug)]
enum Array {
    /// Gaussian noise, and a share stuck at either end.
    Stuck(f64, f64),
    /// Gaussian noise, and then the nearest level.
    Hard(f64),
    /// Year-old TLC, with a share stuck at these levels.
    Flash(f64, &'static [u8]),
}

impl Array {
    fn read(self, q: usize, cells: &[u8], random: &mut Random) -> Vec<f32> {
        let top = (q - 1) as u8;
        match self {
            Self::Stuck(sigma, share) => {
                Cells::equal(q, sigma).read_stuck(cells, share, &[0, top], random)
            }
            Self::Hard(sigma) => {
                let samples = random.noisy(cells, sigma).into_iter();
                samples.map(|sample| sample.round().clamp(0.0, top.into()) as f32).collect()
            }
            Self::Flash(share, levels) => {
                Cells::tlc("365d").read_stuck(cells, share, levels, random)
            }
        }
    }

    fn survivors(self, codec: &PageCodec, pages: u64) -> Vec<PageReport> {
        let q = codec.codebook().q();
        reads(codec.clone(), pages, |cells, random| self.read(q, cells, random)).flatten().collect()
    }
}

fn faulty_arrays_are_read(pages: u64) {
    for (array, parity) in [
        (Array::Stuck(0.22, 0.01), 12),
        (Array::Stuck(0.1, 0.02), 12),
        (Array::Flash(0.01, &[0]), 9),
        (Array::Hard(0.22), 12),
        (Array::Hard(0.4), 75),
    ] {
        let lost = pages - array.survivors(&usual(Ecc::Ldpc, parity), pages).len() as u64;
        println!("{array:?}, {parity}% parity: {lost} of {pages} lost");
        assert!(lost <= pages / 1000);
    }
}

#[test]
fn stuck_cells_and_hard_reads_lose_no_page() {
    faulty_arrays_are_read(20);
}

#[test]
#[ignore = "minutes"]
fn stuck_cells_and_hard_reads_lose_no_page_in_full() {
    faulty_arrays_are_read(20_000);
}

#[test]
#[ignore = "minutes"]
fn a_million_pages_of_worn_flash_are_read() {
    let survivors = Array::Flash(0.005, &[0, 7]).survivors(&usual(Ecc::Ldpc, 12), 1_000_000);
    assert_eq!(survivors.len(), 1_000_000);
}

#[test]
fn other_shapes_stand_them_too() {
    for (q, payload_len) in [2, 3, 4, 6, 7, 16].into_iter().flat_map(|q| [(q, 512), (q, 4096)]) {
        let codec = codec_with(Ecc::Ldpc, &Codebook::optimal(q, 64).unwrap(), payload_len, 70);
        for array in [Array::Hard(0.29), Array::Stuck(0.15, 0.04)] {
            assert_eq!(array.survivors(&codec, 3).len(), 3, "{q} {payload_len} {array:?}");
        }
    }
}

#[test]
fn the_table_serves_both_schemes() {
    for &ecc in Ecc::ALL {
        let survivors = Array::Flash(0.002, &[0, 7]).survivors(&usual(ecc, 30), 5);
        assert_eq!(
            Vec::from_iter(survivors.iter().map(|report| report.read_by)),
            [ReadBy::Learned; 5]
        );
    }
}

/// Makes each fault worse until over one page in 100 is lost.
fn margins_are_true(pages: u64) {
    let gaussian = |sigma| Array::Stuck(sigma, 0.0);
    type Fault = fn(f64) -> Array;
    let faults: [(usize, f64, Fault); 8] = [
        (12, 0.26, gaussian),
        (50, 0.44, gaussian),
        (12, 0.21, Array::Hard),
        (75, 0.41, Array::Hard),
        (12, 0.23, |sigma| Array::Stuck(sigma, 0.005)),
        (12, 0.021, |share| Array::Stuck(0.1, share)),
        (12, 0.011, |share| Array::Stuck(0.22, share)),
        (9, 0.0105, |share| Array::Flash(share, &[0])),
    ];
    for (index, (parity, mut size, fault)) in faults.into_iter().enumerate() {
        let (codec, growth) = (usual(Ecc::Ldpc, parity), if index < 5 { 1.02 } else { 1.06 });
        let margins = |size| {
            Vec::from_iter(fault(size).survivors(&codec, pages).iter().map(|report| report.margin))
        };
        let mut last = margins(size);
        while 100 * last.len() as u64 >= 99 * pages {
            size *= growth;
            last = margins(size);
        }
        let (best, early) =
            (last.iter().copied().fold(0.0, f64::max), margins(0.65 * size / growth));
        let worst = early.iter().copied().fold(1.0, f64::min);
        println!(
            "{:.3?}, {parity}% parity: margins up to {best:.2}, and at 0.65 of it from {worst:.2}",
            fault(size)
        );
        // Stuck cells use up margin for good, so many of them leave less than a half.
        let floor = if index < 5 { 0.5 } else { 0.1 };
        assert!(!last.is_empty() && best < 0.5 && early.len() as u64 == pages && worst > floor);
    }
}

#[test]
fn the_margin_is_below_a_half_where_pages_are_lost_and_above_it_well_before() {
    margins_are_true(quick_or(8, 16));
}

#[test]
#[ignore = "minutes"]
fn the_margin_is_below_a_half_where_pages_are_lost_and_above_it_well_before_in_full() {
    margins_are_true(1000);
}

fn no_wrong_payload_is_accepted(pages: u64) {
    let (book, mut random, mut accepted) = (Codebook::optimal(8, 64).unwrap(), Random::new(5), 0);
    let mut codecs = [(Ecc::Ldpc, 4), (Ecc::Ldpc, 12), (Ecc::Ldpc, 30), (Ecc::ReedSolomon, 30)]
        .map(|(ecc, parity)| codec_with(ecc, &book, 512, parity));
    for address in 0..pages {
        let (codec, payload) = (&mut codecs[random.below(4)], random.bytes(512));
        let (sigma, share) = (random.uniform(0.15..0.35), random.uniform(0.0..0.04));
        let array = [Array::Stuck(sigma, share), Array::Hard(sigma), Array::Flash(share, &[0, 7])]
            [random.below(3)];
        let samples = array.read(8, &write(codec, address, &payload), &mut random);
        match read(codec, address, &samples, &payload) {
            Ok(_) => accepted += 1,
            Err(error) => assert_eq!(error, PageError::Uncorrectable),
        }
    }
    println!("{pages} pages: {accepted} read, the rest refused, none wrong");
    assert!((pages / 5..pages * 3 / 5).contains(&accepted));
}

#[test]
fn hopeless_arrays_are_refused() {
    no_wrong_payload_is_accepted(500);
}

#[test]
#[ignore = "minutes"]
fn hopeless_arrays_are_refused_in_full() {
    no_wrong_payload_is_accepted(1_000_000);
}

/// Their ratios are far too sure, so beliefs fill their bytes and must not lose what the checks have said.
#[test]
fn hard_reads_of_two_levels_stand_up_to_the_limit() {
    let codec = codec_with(Ecc::Ldpc, &Codebook::optimal(2, 64).unwrap(), 4096, 50);
    assert_eq!(Array::Hard(0.29).survivors(&codec, 15).len(), 15);
}
