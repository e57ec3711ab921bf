//! Prints each job's time as a multiple of the min-max slicer's: `cargo bench --features sim --bench targets`.
//! An argument selects the jobs whose names contain it.

#[path = "support/race.rs"]
mod race;
#[path = "support/slicer.rs"]
mod slicer;
#[path = "../tests/support/mod.rs"]
mod support;

use pearson_codes::bitvec::prelude::*;
use pearson_codes::sim::{Channel, DetectorKind, Limits, PageSimulation, Scheme, WordSimulation};
use pearson_codes::storage::{Ecc, PageCodec, PageCodecBuilder, ThresholdReader};
use pearson_codes::{Codebook, Decoder, Detector, Encoder, SimdLevel};
use race::race;
use std::hint::black_box;
use support::{Cells, Random};

const CELLS: usize = 1 << 20;

struct Workload {
    bits: BitVec,
    cells: Vec<u8>,
    samples: Vec<f32>,
}

impl Workload {
    fn new(book: &Codebook, sigma: f64) -> Self {
        let mut random = Random::new(1);
        let length = CELLS / book.n() * book.bits_per_word() - 1;
        let bits: BitVec = (0..length).map(|_| random.below(2) == 1).collect();
        let cells = Encoder::from_codebook(book).unwrap().encode(&bits);
        Self { samples: random.read(&cells, book.n(), sigma), bits, cells }
    }
}

struct Table {
    filter: String,
    avx2: Option<SimdLevel>,
}

impl Table {
    fn wants(&self, name: &str) -> bool {
        name.contains(&self.filter)
    }

    /// Times `job` at the best level and, where it has a choice, with AVX2 alone.
    fn row(&self, name: &str, q: usize, samples: &[f32], jobs: &mut [&mut dyn FnMut()]) {
        let mut cells = vec![0; samples.len()];
        let mut yardstick = || slicer::slice(q, black_box(samples), black_box(&mut cells));
        let mut all: Vec<&mut dyn FnMut()> = vec![&mut yardstick];
        all.extend(jobs.iter_mut().map(|job| job as &mut dyn FnMut()));
        let times = race(&mut all);
        let speed = |time: f64| samples.len() as f64 / time / 1e6;
        let avx2 = times.get(2).filter(|_| self.avx2.is_some());
        let avx2 = avx2.map_or("–".into(), |time| format!("{:.2} ×", time / times[1]));
        let ratio = times[1] / times[0];
        println!(
            "| {name} | {ratio:.1} × | {:.0} | {:.0} | {avx2} |",
            speed(times[1]),
            speed(times[0])
        );
    }

    fn detect(&self, book: &Codebook, sigma: f64) {
        let name = format!("detect {book}, σ = {sigma}");
        if !self.wants(&name) {
            return;
        }
        let samples = Workload::new(book, sigma).samples;
        let job = |level: SimdLevel| {
            let mut detector = Detector::new(book).unwrap().with_simd(level);
            let (mut cells, samples) = (vec![0; samples.len()], &samples);
            move || detector.detect_into(black_box(samples), &mut cells).unwrap()
        };
        self.row(
            &name,
            book.q(),
            &samples,
            &mut [&mut job(SimdLevel::default()), &mut job(self.avx2.unwrap_or_default())],
        );
    }

    fn detect_singly(&self, book: &Codebook, sigma: f64) {
        let name = format!("detect {book} one word at a time, σ = {sigma}");
        if self.wants(&name) {
            let samples = Workload::new(book, sigma).samples;
            let mut detector = Detector::new(book).unwrap();
            let mut job = || {
                samples.chunks(book.n()).for_each(|word| drop(black_box(detector.detect(word))));
            };
            self.row(&name, book.q(), &samples, &mut [&mut job]);
        }
    }

    fn encode(&self, book: &Codebook) {
        let name = format!("encode {book}");
        if self.wants(&name) {
            let (work, encoder) = (Workload::new(book, 0.1), Encoder::from_codebook(book).unwrap());
            let mut job = || drop(black_box(encoder.encode(black_box(&work.bits))));
            self.row(&name, book.q(), &work.samples, &mut [&mut job]);
        }
    }

    fn decode(&self, book: &Codebook, sigma: f64) {
        let name = format!("decode {book}, σ = {sigma}");
        if !self.wants(&name) {
            return;
        }
        let work = Workload::new(book, sigma);
        let job = |level: SimdLevel| {
            let (decoder, work) = (Decoder::from_codebook(book).unwrap().with_simd(level), &work);
            move || {
                assert_eq!(decoder.decode(black_box(&work.samples)).unwrap().len(), work.bits.len())
            }
        };
        self.row(
            &name,
            book.q(),
            &work.samples,
            &mut [&mut job(SimdLevel::default()), &mut job(self.avx2.unwrap_or_default())],
        );
    }
}

/// A million cells of pages.
struct Pages {
    codec: PageCodec,
    payloads: Vec<u8>,
    cells: Vec<u8>,
}

impl Pages {
    fn new(codec: PageCodecBuilder) -> Self {
        let codec = codec.build().unwrap();
        let count = CELLS.div_ceil(codec.cells_per_page());
        let (payloads, cells) =
            (Random::new(2).bytes(count * 4096), vec![0; count * codec.cells_per_page()]);
        let mut pages = Self { codec, payloads, cells };
        pages.write();
        pages
    }

    fn write(&mut self) {
        let pages =
            self.payloads.chunks(4096).zip(self.cells.chunks_mut(self.codec.cells_per_page()));
        for (address, (payload, cells)) in (0..).zip(pages) {
            self.codec.write(address, payload, cells).unwrap();
        }
    }

    fn time_write(&mut self, table: &Table, name: &str) {
        if table.wants(name) {
            let samples = Random::new(3).read(&self.cells, 64, 0.15);
            table.row(name, 8, &samples, &mut [&mut || self.write()]);
        }
    }

    fn time_read(&mut self, table: &Table, name: &str, cells: &Cells, drift: f64) {
        if !table.wants(name) {
            return;
        }
        let samples = cells.read(&self.cells, 64, drift, &mut Random::new(3));
        let mut read = || {
            let pages =
                samples.chunks(self.codec.cells_per_page()).zip(self.payloads.chunks_mut(4096));
            for (address, (samples, payload)) in (0..).zip(pages) {
                assert_eq!(
                    self.codec.read(address, samples, payload).is_err(),
                    name.contains("hopeless") || name.contains("erased")
                );
            }
        };
        table.row(name, 8, &samples, &mut [&mut read]);
    }

    /// The time includes the chip's comparisons, which have no noise.
    fn time_thresholds(&mut self, table: &Table, name: &str, cells: &Cells) {
        if !table.wants(name) {
            return;
        }
        let samples = cells.read(&self.cells, 64, 0.0, &mut Random::new(3));
        let values = Vec::from_iter(samples.iter().map(|sample| (48.0 * sample + 130.0) as i16));
        let mut reader = ThresholdReader::new(self.codec.clone(), 0..=511).unwrap();
        let mut read = || {
            for (address, values) in (0..).zip(values.chunks(self.codec.cells_per_page())) {
                let sense = |thresholds: &[i32], answers: &mut [u8]| {
                    let threshold = thresholds[0] as i16;
                    answers
                        .iter_mut()
                        .zip(values)
                        .for_each(|(answer, &value)| *answer = u8::from(value > threshold));
                    Ok::<_, ()>(())
                };
                reader.read(address, sense, &mut self.payloads[..4096]).unwrap();
            }
        };
        table.row(name, 8, &samples, &mut [&mut read]);
    }
}

fn pages(table: &Table) {
    let mut pages = Pages::new(PageCodec::builder());
    pages.time_write(table, "page write");
    pages.time_read(table, "page read, σ = 0.15", &Cells::equal(8, 0.15), 1.0);
    pages.time_read(table, "page read, TLC after 7 days", &Cells::tlc("7d"), 0.0);
    let mut pages = Pages::new(PageCodec::builder().parity_percent(25));
    pages.time_read(table, "page read, TLC after 365 days, 25% parity", &Cells::tlc("365d"), 0.0);
    let mut pages = Pages::new(PageCodec::builder().ecc(Ecc::Ldpc));
    pages.time_write(table, "LDPC page write");
    for (name, cells, drift) in [
        ("σ = 0.15", Cells::equal(8, 0.15), 1.0),
        ("σ = 0.24", Cells::equal(8, 0.24), 1.0),
        ("TLC after 365 days", Cells::tlc("365d"), 0.0),
        ("erased", Cells(vec![(0.0, 0.5); 8]), 0.0),
        ("hopeless at σ = 0.35", Cells::equal(8, 0.35), 1.0),
    ] {
        pages.time_read(table, &format!("LDPC page read, {name}"), &cells, drift);
    }
    pages.time_thresholds(
        table,
        "LDPC page read, TLC after 365 days, by thresholds",
        &Cells::tlc("365d"),
    );
    if table.wants("LDPC construction") {
        let time =
            race(&mut [&mut || drop(black_box(PageCodec::builder().ecc(Ecc::Ldpc).build()))])[0];
        println!("\nLDPC construction, with the rest of the default codec: {:.1} ms", 1e3 * time);
    }
}

/// On one thread, with the writing and the noise.
fn simulations() {
    let (scheme, channel) =
        (Scheme::from(&Codebook::optimal(8, 64).unwrap()), Channel::gaussian(0.125).unwrap());
    let words = WordSimulation::new(&scheme, &channel, &[DetectorKind::Pearson]).unwrap();
    let limits = |trials| Limits::default().with_threads(1).with_trials(trials);
    let time = race(&mut [&mut || drop(black_box(words.run(1, &limits(CELLS as u64 / 64))))])[0];
    println!("\nsimulate {scheme}, σ = 0.125: {:.0} M cells/s", CELLS as f64 / time / 1e6);

    let codec = PageCodec::builder().ecc(Ecc::Ldpc).build().unwrap();
    let channel = Channel::gaussian(0.25)
        .and_then(|channel| channel.with_gain(0.5..=2.0)?.with_offset(-2.0..=2.0));
    let pages = PageSimulation::new(&codec, &channel.unwrap()).unwrap();
    let time = race(&mut [&mut || _ = black_box(pages.run(1, &limits(1000)))])[0];
    println!("simulate LDPC pages, σ = 0.25, own drift: {:.0} pages/s", 1000.0 / time);
}

/// A yardstick that did not slice would make every ratio meaningless.
fn check_slicer() {
    let work = Workload::new(&Codebook::t_constrained(8, slicer::N, &[0, 7]).unwrap(), 0.02);
    let mut cells = vec![0; work.cells.len()];
    slicer::slice(8, &work.samples, &mut cells);
    assert!(cells == work.cells);
}

fn main() {
    check_slicer();
    let filter =
        std::env::args().skip(1).find(|argument| !argument.starts_with("--")).unwrap_or_default();
    let table = Table {
        filter,
        avx2: SimdLevel::available().into_iter().find(|level| level.to_string() == "AVX2"),
    };
    let optimal = |q, n| Codebook::optimal(q, n).unwrap();
    let ends = |q, n| Codebook::t_constrained(q, n, &[0, (q - 1) as u8]).unwrap();

    println!("Best level: {}\n", SimdLevel::default());
    println!("| job | time / slicer | M cells/s | slicer, M cells/s | AVX2 time / best |");
    println!("|---|--:|--:|--:|--:|");
    let detections = [
        (8, 64, 0.1),
        (8, 64, 0.15),
        (4, 32, 0.1),
        (6, 100, 0.1),
        (16, 128, 0.1),
        (8, 4096, 0.1),
        (8, 16, 0.1),
    ];
    for (q, n, sigma) in detections {
        table.detect(&optimal(q, n), sigma);
        table.detect(&ends(q, n), sigma);
    }
    table.detect_singly(&optimal(8, 64), 0.1);
    for (q, n) in [(8, 64), (4, 32), (16, 128), (6, 100)] {
        table.encode(&optimal(q, n));
    }
    table.encode(&ends(8, 64));
    table.decode(&optimal(8, 64), 0.1);
    table.decode(&ends(8, 64), 0.1);
    pages(&table);
    if table.wants("simulate") {
        simulations();
    }
}
