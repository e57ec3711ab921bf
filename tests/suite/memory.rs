//! Channels with memory, and own drift near the limit. The channels here owe nothing to the library's stages.

use crate::support::{Cells, Random};
use pearson_codes::storage::{Ecc, Effort, PageCodec, PageReport, ReadBy};
use pearson_codes::{ChannelMemory, Codebook, Encoder, SoftDetector};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
enum Memory {
    /// The shares of the cell before and of the one after.
    Neighbours(f64, f64),
    /// So many, whose offsets have the deviation 0.3.
    Columns(usize),
    /// The amplitude and the period of the offset's sine, and of the gain's.
    Wander([f64; 2], [f64; 2]),
}
use Memory::{Columns, Neighbours, Wander};

const STEADY: [f64; 2] = [0.0, 1.0];
const CHANNELS: [(Memory, f64); 11] = [
    (Neighbours(0.1, 0.1), 0.2),
    (Neighbours(0.2, 0.2), 0.2),
    (Neighbours(0.3, 0.0), 0.2),
    (Neighbours(0.3, 0.3), 0.15),
    (Neighbours(0.5, 0.0), 0.15),
    (Columns(8), 0.2),
    (Columns(32), 0.2),
    (Columns(64), 0.2),
    (Wander([0.5, 100.0], STEADY), 0.2),
    (Wander([2.0, 300.0], STEADY), 0.2),
    (Wander([1.0, 300.0], [0.15, 500.0]), 0.15),
];

impl Memory {
    fn apply(self, values: &[f64], random: &mut Random) -> Vec<f64> {
        let offsets = Vec::from_iter((0..64).map(|_| 0.3 * random.normal()));
        let phases = [(); 2].map(|()| random.uniform(0.0..TAU));
        let sine = |[amplitude, period]: [f64; 2], phase: f64, cell: usize| {
            amplitude * (phase + TAU * cell as f64 / period).sin()
        };
        let at = |cell: usize| values.get(cell).unwrap_or(&0.0);
        let value = |cell: usize| match self {
            Neighbours(before, after) => {
                at(cell) + before * at(cell.wrapping_sub(1)) + after * at(cell + 1)
            }
            Columns(count) => at(cell) + offsets[cell % count],
            Wander(offset, gain) => {
                at(cell) * (1.0 + sine(gain, phases[0], cell)) + sine(offset, phases[1], cell)
            }
        };
        (0..values.len()).map(value).collect()
    }

    /// Whether this is what was found, and nothing else.
    fn is_told_by(self, found: ChannelMemory) -> bool {
        let is_near = |found: f32, truth: f64, slack: f64| (f64::from(found) - truth).abs() < slack;
        let kinds = [
            found.before != 0.0 || found.further != 0.0,
            found.columns > 0,
            found.offset_wander > 0.0,
        ];
        match self {
            Neighbours(before, after) => {
                kinds == [true, false, false]
                    && is_near(found.before, before, 0.02)
                    && is_near(found.after, after, 0.02)
            }
            Columns(count) => {
                kinds == [false, true, false]
                    && found.columns as usize == count
                    && is_near(found.column_offsets, 0.3, 0.2)
            }
            Wander([offset, _], [gain, _]) => {
                // The gain moves the mean level, 3.5, too.
                let [offset, gain] =
                    [offset.hypot(3.5 * gain), gain].map(|amplitude| amplitude / 2_f64.sqrt());
                kinds == [false, false, true]
                    && is_near(found.offset_wander, offset, 0.1)
                    && is_near(found.gain_wander, gain, 0.04)
            }
        }
    }
}

/// The noise comes after the memory, and one gain and offset after that.
fn samples_of(values: &[f32], memories: &[Memory], sigma: f64, random: &mut Random) -> Vec<f32> {
    let values = Vec::from_iter(values.iter().map(|&value| f64::from(value)));
    let values = memories.iter().fold(values, |values, memory| memory.apply(&values, random));
    let (gain, offset) = (random.uniform(0.01..100.0), random.uniform(-99.0..99.0));
    values.iter().map(|value| (gain * (value + sigma * random.normal()) + offset) as f32).collect()
}

fn exactly(cells: &[u8]) -> Vec<f32> {
    cells.iter().map(|&cell| cell.into()).collect()
}

fn codec(q: usize, payload_len: usize, parity: usize) -> PageCodec {
    let builder = PageCodec::builder().codebook(&Codebook::optimal(q, 64).unwrap());
    builder.payload_len(payload_len).parity_percent(parity).ecc(Ecc::Ldpc).build().unwrap()
}

/// The reports of those of so many random pages that read. None may read wrong.
fn reports(
    codec: &mut PageCodec,
    pages: u64,
    mut channel: impl FnMut(&[u8], &mut Random) -> Vec<f32>,
) -> Vec<PageReport> {
    let (mut cells, mut read) = (vec![0; codec.cells_per_page()], vec![0; codec.payload_len()]);
    let page = |address: u64| {
        let mut random = Random::new(address);
        let payload = random.bytes(read.len());
        codec.write(address, &payload, &mut cells).unwrap();
        let report = codec.read(address, &channel(&cells, &mut random), &mut read).ok()?;
        assert!(read == payload);
        Some(report)
    };
    (0..pages).filter_map(page).collect()
}

fn check_channels(pages: u64) {
    for (memory, sigma) in CHANNELS {
        let channel = |cells: &[u8], random: &mut Random| {
            samples_of(&exactly(cells), &[memory], sigma, random)
        };
        let reports = reports(&mut codec(8, 4096, 12), pages, channel);
        let adaptive = reports.iter().filter(|report| report.read_by == ReadBy::Adaptive);
        let (lost, mistold) = (
            pages - reports.len() as u64,
            adaptive.clone().filter(|report| !memory.is_told_by(report.memory)).count(),
        );
        println!(
            "{memory:?}, σ = {sigma}: {lost} of {pages} lost, {mistold} of {} told wrong",
            adaptive.clone().count()
        );
        assert!(
            lost <= pages / 200 && mistold as u64 <= pages / 50 && adaptive.count() > 0,
            "{memory:?}"
        );
    }
}

#[test]
fn pages_read_through_memory_and_say_what_it_was() {
    check_channels(3);
}

#[test]
#[ignore = "ten minutes"]
fn pages_read_through_memory_in_full() {
    check_channels(2000);
}

#[test]
fn so_do_other_sizes_other_cells_and_several_kinds_at_once() {
    let (all, tlc) = (
        [Neighbours(0.2, 0.1), Columns(24), Wander([1.0, 300.0], [0.1, 700.0])],
        Cells::tlc("365d"),
    );
    for memories in all.chunks(1).chain([&all[..], &[Neighbours(-0.2, 0.2)]]) {
        let sizes = [(2, 512), (6, 2048), (16, 2048)];
        // With 16 levels, wander hides the columns.
        for &(q, payload_len) in &sizes[..if memories.len() == 1 { 3 } else { 2 }] {
            let channel = |cells: &[u8], random: &mut Random| {
                samples_of(&exactly(cells), memories, 0.13, random)
            };
            assert_eq!(
                reports(&mut codec(q, payload_len, 12), 1, channel).len(),
                1,
                "{q} {memories:?}"
            );
        }
    }
    for memory in all {
        let flash = |cells: &[u8], random: &mut Random| {
            samples_of(&tlc.read(cells, 64, 0.0, random), &[memory], 0.0, random)
        };
        let damaged = |cells: &[u8], random: &mut Random| {
            let mut samples = samples_of(&exactly(cells), &[memory], 0.13, random);
            samples[640..768].fill(0.0);
            (samples[9], samples[999], samples[9999]) = (f32::NAN, 1e30, f32::INFINITY);
            samples
        };
        assert_eq!(reports(&mut codec(8, 4096, 12), 1, flash).len(), 1, "{memory:?}");
        assert_eq!(reports(&mut codec(8, 4096, 12), 1, damaged).len(), 1, "{memory:?}");
        assert_eq!(reports(&mut PageCodec::default(), 1, damaged).len(), 1, "{memory:?}");
    }
    let own_drift = |cells: &[u8], random: &mut Random| {
        let mut samples = samples_of(&exactly(cells), &all[..1], 0.15, random);
        for word in samples.chunks_mut(64) {
            let gain = random.uniform(0.5..2.0) as f32;
            word.iter_mut().for_each(|sample| *sample *= gain);
        }
        samples
    };
    assert_eq!(reports(&mut codec(8, 4096, 12), 2, own_drift).len(), 2);
}

#[test]
fn less_effort_leaves_memory_alone() {
    let mut codec = PageCodec::builder().ecc(Ecc::Ldpc).effort(Effort::Bounded).build().unwrap();
    let channel = |cells: &[u8], random: &mut Random| {
        samples_of(&exactly(cells), &[Neighbours(0.3, 0.0)], 0.1, random)
    };
    assert!(reports(&mut codec, 1, channel).is_empty());
}

fn check_no_wrong_payload(pages: u64) {
    let channel = |cells: &[u8], random: &mut Random| {
        let (memory, sigma) = CHANNELS[random.below(CHANNELS.len())];
        samples_of(&exactly(cells), &[memory], sigma * random.uniform(0.9..2.0), random)
    };
    let read = reports(&mut codec(8, 512, 12), pages, channel).len() as u64;
    println!("{read} of {pages} read, and none wrong");
    assert!((pages / 10..9 * pages / 10).contains(&read));
}

#[test]
fn no_payload_is_wrong_from_marginal_to_hopeless() {
    check_no_wrong_payload(60);
}

#[test]
#[ignore = "a quarter of an hour"]
fn no_payload_is_wrong_in_full() {
    check_no_wrong_payload(100_000);
}

fn check_own_drift(pages: u64) {
    for (parity, sigma) in [(6, 0.225), (12, 0.27), (25, 0.335), (50, 0.455)] {
        let channel = |cells: &[u8], random: &mut Random| random.read(cells, 64, sigma);
        let lost = pages - reports(&mut codec(8, 4096, parity), pages, channel).len() as u64;
        println!("{parity}% parity, σ = {sigma}: {lost} of {pages} lost");
        assert!(lost <= pages / 1000, "{parity}");
    }
}

#[test]
fn own_drift_reads_near_the_limit() {
    check_own_drift(6);
}

#[test]
#[ignore = "eight minutes"]
fn own_drift_reads_near_the_limit_in_full() {
    check_own_drift(10_000);
}

/// The symbols that the learning detector misreads, and that the adaptive one does, in so many blocks.
fn errors(
    q: usize,
    n: usize,
    blocks: u64,
    channel: impl Fn(&[u8], &mut Random) -> Vec<f32>,
) -> [usize; 2] {
    let plain = SoftDetector::new(&Codebook::optimal(q, n).unwrap()).unwrap();
    [false, true].map(|is_adaptive| {
        let mut detector = plain.clone().with_adaptive(is_adaptive);
        let errors = |mut random: Random| {
            let cells = Encoder::new(q, n).encode_bytes(&random.bytes(2000));
            let symbols = detector.read(&channel(&cells, &mut random)).unwrap().symbols;
            symbols.iter().zip(&cells).filter(|(a, b)| a != b).count()
        };
        (0..blocks).map(Random::new).map(errors).sum()
    })
}

#[test]
fn words_without_parity_read_through_a_link_that_closes_the_eye() {
    let link = [Neighbours(0.35, 0.35), Neighbours(0.25, 0.2)];
    let [plain, adaptive] =
        errors(2, 64, 1, |cells, random| samples_of(&exactly(cells), &link, 0.08, random));
    assert!(plain > 1600 && adaptive < 40, "{plain} {adaptive}");
}

fn check_without_memory(blocks: u64) {
    let kinds =
        [(2, 64, 0.25), (3, 8, 0.15), (4, 4, 0.1), (8, 16, 0.15), (8, 64, 0.22), (16, 256, 0.3)];
    let kinds = kinds.map(|(q, n, sigma)| (Cells::equal(q, sigma), n));
    for (cells, n) in kinds.into_iter().chain([(Cells::tlc("365d"), 64)]) {
        for drift in [0.0, 0.05, 1.0] {
            let q = cells.0.len();
            let [plain, adaptive] =
                errors(q, n, blocks, |word, random| cells.read(word, n, drift, random));
            println!("P({q},{n}), drift {drift}: {adaptive} errors, and {plain} without adapting");
            assert!(adaptive <= plain + plain / 50, "P({q},{n})");
        }
    }
}

#[test]
fn adapting_costs_nothing_where_there_is_no_memory() {
    check_without_memory(2);
}

#[test]
#[ignore = "two minutes"]
fn adapting_costs_nothing_in_full() {
    check_without_memory(300);
}

#[test]
fn an_adaptive_reading_is_in_the_samples_units() {
    let cells = Encoder::new(4, 64).encode_bytes(&[7; 2000]);
    let values =
        Neighbours(0.3, 0.1).apply(&Random::new(1).noisy(&cells, 0.1), &mut Random::new(2));
    let mut samples = Vec::from_iter(values.iter().map(|value| 1e12 + 50.0 * value));
    samples[64..128].fill(1e12);
    let mut detector =
        SoftDetector::new(&Codebook::optimal(4, 64).unwrap()).unwrap().with_adaptive(true);
    let reading = detector.read(&samples).unwrap();
    // The neighbours add 0.4 of the mean level to the offset.
    let word = reading.words[5];
    assert!((word.gain - 50.0).abs() < 1.0 && (word.offset - 1e12 - 30.0).abs() < 3.0, "{word:?}");
    assert!(reading.words[1].erased && reading.words[1].gain == 0.0);
    assert_eq!(
        reading.memory.to_string(),
        "a sample holds 0.30 of the cell before; it holds 0.10 of the cell after"
    );
}

#[test]
fn an_echo_a_wandering_gain_and_columns_of_a_few_words_are_each_found_and_named() {
    let read = |q: usize, n: usize, change: &dyn Fn(&[f64], usize) -> f64| {
        let cells = Encoder::new(q, n).encode_bytes(&[1; 3000]);
        let values = Random::new(1).noisy(&cells, 0.1);
        let samples = Vec::from_iter((0..cells.len()).map(|cell| change(&values, cell)));
        let detector = SoftDetector::new(&Codebook::optimal(q, n).unwrap()).unwrap();
        let reading = detector.with_adaptive(true).read(&samples).unwrap();
        assert!(reading.symbols.iter().zip(&cells).filter(|(a, b)| a != b).count() < 20);
        reading.memory.to_string()
    };
    for lag in [2, 5, 7] {
        let echo = |values: &[f64], cell: usize| values[cell] + 0.15 * values[cell.max(lag) - lag];
        assert_eq!(read(8, 64, &echo), "a sample holds 0.15 of cells further off");
    }
    let swaying = |values: &[f64], cell: usize| {
        (values[cell] - 7.5) * (1.0 + 0.1 * (cell as f64 / 60.0).sin())
    };
    assert!(read(16, 64, &swaying).contains("the gain wanders by 7."));
    let offsets = Random::new(5).noisy(&[0; 32], 0.3);
    assert!(
        read(2, 16, &|values, cell| values[cell] + offsets[cell % 32]).starts_with("32 columns")
    );
}

#[test]
fn an_adc_that_clips_the_outer_levels_is_not_taken_for_memory() {
    let adc = |cells: &[u8], random: &mut Random| {
        random
            .noisy(cells, 0.22)
            .iter()
            .map(|value| (3.0 * value).round().clamp(0.0, 9.0) as f32)
            .collect()
    };
    let [plain, adaptive] = errors(4, 64, 20, adc);
    assert_eq!(plain, adaptive);
}
