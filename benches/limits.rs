//! Prints how time and memory grow towards the limits: `cargo bench --bench limits`.

#[path = "../tests/support/mod.rs"]
mod support;

use pearson_codes::storage::{Ecc, Effort, PageCodec};
use pearson_codes::{Codebook, Decoder, Detector, Encoder};
use std::hint::black_box;
use std::time::Instant;
use support::Random;

fn seconds(job: impl FnOnce()) -> f64 {
    let start = Instant::now();
    job();
    start.elapsed().as_secs_f64()
}

fn median(rounds: usize, mut job: impl FnMut()) -> f64 {
    let mut times: Vec<f64> = (0..rounds).map(|_| seconds(&mut job)).collect();
    *times.select_nth_unstable_by(rounds / 2, f64::total_cmp).1
}

/// Nanoseconds a cell for detection, rank and unrank of a million cells of random words.
fn per_cell(q: usize, n: usize) -> [f64; 3] {
    const CELLS: usize = 1 << 20;
    let (book, mut random) = (Codebook::optimal(q, n).unwrap(), Random::new(1));
    let words: Vec<_> = (0..CELLS / n).map(|_| random.codeword(&book)).collect();
    let ranks: Vec<_> = words.iter().map(|word| book.rank(word).unwrap()).collect();
    let samples = random.read(&words.concat(), n, 0.1);
    let (mut detector, mut cells) = (Detector::new(&book).unwrap(), vec![0; CELLS]);
    let times = [
        median(21, || detector.detect_into(&samples, &mut cells).unwrap()),
        median(21, || words.iter().for_each(|word| drop(black_box(book.rank(word))))),
        median(21, || ranks.iter().for_each(|rank| drop(black_box(book.unrank(rank))))),
    ];
    times.map(|time| time * 1e9 / CELLS as f64)
}

fn growth() {
    println!("| job | ns a cell, n = 4,096 | n = 65,536 | growth |\n|---|--:|--:|--:|");
    for q in [8, 6] {
        let (short, long) = (per_cell(q, 4096), per_cell(q, 65_536));
        for (job, (short, long)) in ["detect", "rank", "unrank"].iter().zip(short.iter().zip(long))
        {
            println!("| {job}, q = {q} | {short:.2} | {long:.2} | {:.2} × |", long / short);
        }
    }
}

/// P, and the two kinds of 2-constrained code.
fn codes(q: usize, n: usize) -> [Box<dyn Fn() -> Codebook>; 3] {
    [
        Box::new(move || Codebook::optimal(q, n).unwrap()),
        Box::new(move || Codebook::t_constrained(q, n, &[0, (q - 1) as u8]).unwrap()),
        Box::new(move || Codebook::t_constrained(q, n, &[0, 1]).unwrap()),
    ]
}

/// An encoder and a decoder that share nothing, as the one-line calls build them.
fn construct(build: &dyn Fn() -> Codebook) -> (Encoder, Decoder) {
    (Encoder::from_codebook(&build()).unwrap(), Decoder::from_codebook(&build()).unwrap())
}

fn construction() {
    println!(
        "\n| code | build encoder and decoder | peak while building | codebook | detector's work space |"
    );
    println!("|---|--:|--:|--:|--:|");
    for (q, n) in [
        (2, 64),
        (4, 32),
        (8, 16),
        (8, 64),
        (6, 100),
        (16, 128),
        (256, 256),
        (8, 4096),
        (8, 65_536),
        (256, 65_536),
    ] {
        let build = || Codebook::optimal(q, n).unwrap();
        let time = median(21, || drop(black_box(construct(&build))));
        let peak = allocation_counter::measure(|| drop(construct(&build))).bytes_max;
        let mut kept = None;
        let tables = allocation_counter::measure(|| {
            // The first rank builds the tables.
            kept.insert(build()).unrank(&0_u8.into()).unwrap();
        });
        let (book, tables, mut random) =
            (kept.unwrap(), tables.bytes_current as u64, Random::new(2));
        let cells: Vec<u8> = (0..16).flat_map(|_| random.codeword(&book)).collect();
        let (samples, mut out) = (random.read(&cells, n, 0.2), cells);
        let detect = || Detector::new(&book).unwrap().detect_into(&samples, &mut out).unwrap();
        let work = allocation_counter::measure(detect).bytes_max;
        let [peak, tables, work] = [peak, tables, work].map(|bytes| bytes.div_ceil(1024));
        println!("| {book} | {:.0} µs | {peak} KiB | {tables} KiB | {work} KiB |", time * 1e6);
    }
}

fn page_memory() {
    println!("\n| parity | payload | tables, KiB | reserved at `Quick` | `Bounded` | `Full` |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (&ecc, length) in
        Ecc::ALL.iter().flat_map(|ecc| [512, 4096, 65_536].map(|length| (ecc, length)))
    {
        let build = |&effort| {
            PageCodec::builder().payload_len(length).ecc(ecc).effort(effort).build().unwrap()
        };
        let mut kept = None;
        let tables =
            allocation_counter::measure(|| kept = Some(build(&Effort::Full))).bytes_current;
        print!("| {ecc} | {length} | {} |", (tables as usize).div_ceil(1024));
        Effort::ALL
            .iter()
            .for_each(|effort| print!(" {} |", build(effort).reserve_bytes().div_ceil(1024)));
        println!();
    }
}

/// The greatest of many measurements, and where it was taken.
#[derive(Default)]
struct Worst(f64, String);

impl Worst {
    fn note(&mut self, value: f64, place: impl FnOnce() -> String) {
        if value > self.0 {
            *self = Self(value, place());
        }
    }
}

/// Words whose fate stays open until their last two symbols.
fn all_prefix_words(random: &mut Random, book: &Codebook) -> Vec<(&'static str, Vec<u8>)> {
    let (q, n) = (book.q(), book.n());
    let step = [210, 30, 6, 2, 1].into_iter().find(|&step| step < q).unwrap();
    let mut multiples = |step: usize, first: usize| -> Vec<u8> {
        random
            .symbols((q - 1) / step + 1 - first, n)
            .iter()
            .map(|&x| ((usize::from(x) + first) * step) as u8)
            .collect()
    };
    let mut words = vec![
        ("zeros", vec![0; n]),
        ("top level", vec![(q - 1) as u8; n]),
        ("no zero", multiples(1, 1)),
        ("multiples", multiples(step, 0)),
        ("multiples, no zero", multiples(step, 1)),
    ];
    for (_, word) in &mut words {
        word[n - 2..].copy_from_slice(&[1, 0]);
        if !book.contains(word) {
            word[n - 2] = (q - 1) as u8;
        }
    }
    words
}

fn hostile_samples(random: &mut Random, q: usize, n: usize) -> Vec<(&'static str, Vec<f64>)> {
    let mut draw = |sample: &dyn Fn(&mut Random) -> f64| {
        let mut samples: Vec<f64> = (0..n).map(|_| sample(random)).collect();
        samples[..2].copy_from_slice(&[0.0, 1.0]);
        samples
    };
    vec![
        ("Gaussian noise", draw(&|random| random.normal())),
        ("uniform noise", draw(&|random| random.uniform(0.0..1.0))),
        ("heavy tails", draw(&|random| random.normal() / random.normal())),
        ("ties at 2q values", draw(&|random| random.below(2 * q) as f64)),
        ("ties at three values", draw(&|random| [0.0, 1.0, std::f64::consts::E][random.below(3)])),
        ("rounded noise", draw(&|random| (random.normal() * q as f64).round())),
        ("two noisy values", draw(&|random| random.below(2) as f64 + 1e-4 * random.normal())),
        ("one outlier", draw(&|random| 1e-4 * random.normal())),
    ]
}

fn worst_cases() {
    let mut worst: [Worst; 5] = Default::default();
    let mut random = Random::new(3);
    for q in [2, 3, 8, 31, 64, 211, 255, 256] {
        for n in [2, 3, 5, 16, 256, 257, 682, 2048, 8192, 65_536] {
            for build in codes(q, n) {
                let book = build();
                worst[0].note(seconds(|| drop(construct(&build))), || book.to_string());
                let peak = allocation_counter::measure(|| drop(construct(&build))).bytes_max;
                worst[1].note(peak as f64 / f64::from(1 << 20), || book.to_string());
                for (kind, word) in all_prefix_words(&mut random, &book) {
                    let mut rank = Default::default();
                    worst[2].note(seconds(|| rank = book.rank(&word).unwrap()), || {
                        format!("{book}, {kind}")
                    });
                    worst[3].note(seconds(|| assert!(book.unrank(&rank).unwrap() == word)), || {
                        format!("{book}, {kind}")
                    });
                }
                let (mut detector, mut cells) = (Detector::new(&book).unwrap(), vec![0; n]);
                for (kind, samples) in hostile_samples(&mut random, q, n) {
                    worst[4].note(
                        seconds(|| detector.detect_into(&samples, &mut cells).unwrap()),
                        || format!("{book}, {kind}"),
                    );
                }
            }
        }
    }
    println!("\n| worst case | measured | where |\n|---|--:|---|");
    let rows = [
        ("build encoder and decoder", "s"),
        ("peak while building", "MiB"),
        ("rank", "s"),
        ("unrank", "s"),
        ("detect", "s"),
    ];
    for ((job, unit), Worst(value, place)) in rows.into_iter().zip(worst) {
        println!("| {job} | {value:.2} {unit} | {place} |");
    }
}

fn main() {
    growth();
    construction();
    page_memory();
    worst_cases();
}
