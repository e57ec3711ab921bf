//! Encodes a file, reads it through noise with a new gain and offset for each word, and decodes it.
//! Then does the same with pages on year-old flash that has stuck cells.
//!
//! `cargo run --release --example roundtrip [FILE]`

use pearson_codes::storage::stream::{Receiver, Writer};
use pearson_codes::storage::{Ecc, PageCodec};
use pearson_codes::{Decoder, Encoder};
use std::error::Error;
use std::io::Write;
use std::process::ExitCode;
use std::time::{Duration, Instant};

const Q: usize = 8;
const N: usize = 64;
/// Bare words have no error correction. At this noise about one cell in 10¹² is misread.
const SIGMA: f32 = 0.07;
/// The share of flash cells that stay at the lowest or the highest level, whatever is written.
const STUCK: f32 = 0.01;

/// Enough randomness for a demonstration. The feature `sim` has proper channel models.
struct Random(u64);

impl Random {
    fn uniform(&mut self, low: f32, high: f32) -> f32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        low + (high - low) * (self.0 >> 40) as f32 / (1 << 24) as f32
    }

    fn normal(&mut self) -> f32 {
        (-2.0 * self.uniform(1.0, 0.0).ln()).sqrt() * self.uniform(0.0, std::f32::consts::TAU).cos()
    }
}

/// The job's result and its seconds. A small file is repeated until the clock can see it.
fn timed<T>(job: impl Fn() -> T) -> (T, f64) {
    let (start, mut result, mut runs) = (Instant::now(), job(), 1);
    while start.elapsed() < Duration::from_millis(100) {
        (result, runs) = (job(), runs + 1);
    }
    (result, start.elapsed().as_secs_f64() / f64::from(runs))
}

fn run() -> Result<(), Box<dyn Error>> {
    let (name, data) = match std::env::args_os().nth(1).map(std::path::PathBuf::from) {
        Some(path) => (
            path.display().to_string(),
            std::fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))?,
        ),
        None => ("README.md".into(), include_bytes!("../README.md").to_vec()),
    };
    let (encoder, decoder) = (Encoder::new(Q, N), Decoder::new(Q, N));
    let (cells, encoding) = timed(|| encoder.encode_bytes(&data));

    let (mut random, mut samples) = (Random(1), Vec::with_capacity(cells.len()));
    for word in cells.chunks(N) {
        let (gain, offset) = (random.uniform(0.5, 2.0), random.uniform(-2.0, 2.0));
        samples.extend(
            word.iter().map(|&cell| gain * (f32::from(cell) + SIGMA * random.normal()) + offset),
        );
    }

    let (decoded, decoding) = timed(|| decoder.decode_bytes(&samples));
    if decoded? != data {
        return Err("the decoded bytes differ".into());
    }
    let sliced = samples.iter().map(|sample| sample.round().clamp(0.0, (Q - 1) as f32) as u8);
    let misread = sliced.zip(&cells).filter(|(read, written)| read != *written).count();

    let (bytes, count) = (data.len() as f64, cells.len() as f64);
    println!("{name}: {bytes} bytes in {count} cells of {}", encoder.codebook());
    println!(
        "rate              {:.3} bits a cell, of {:.0}",
        8.0 * bytes / count,
        (Q as f64).log2()
    );
    println!(
        "channel           noise {SIGMA}, gain 0.5 to 2 and offset -2 to 2, drawn for each word"
    );
    for (job, seconds) in [("encoding", encoding), ("decoding", decoding)] {
        println!(
            "{job}          {:.0} M cells/s, {:.0} MB/s",
            count / seconds / 1e6,
            bytes / seconds / 1e6
        );
    }
    println!("fixed thresholds  {:.0}% of the cells misread", 100.0 * misread as f64 / count);
    println!("Pearson decoding  every byte right");
    through_flash(&data, &mut random)
}

/// The reader is told nothing of the levels, which are far from equally spaced, nor of the stuck cells.
fn through_flash(data: &[u8], random: &mut Random) -> Result<(), Box<dyn Error>> {
    let mut levels = Vec::new();
    for row in include_str!("../data/levels/tlc_nand.csv").lines() {
        if let [_, "365d", mean, deviation] = Vec::from_iter(row.split(','))[..] {
            levels.push((mean.parse::<f32>()?, deviation.parse::<f32>()?));
        }
    }
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).build()?;
    let mut writer = Writer::new(codec.clone(), Vec::new())?;
    writer.write_all(data)?;
    let samples = Vec::from_iter(writer.finish()?.into_iter().map(|cell| {
        let (mean, deviation) = match random.uniform(0.0, 1.0) / STUCK {
            ..0.5 => levels[0],
            0.5..1.0 => levels[Q - 1],
            _ => levels[usize::from(cell)],
        };
        mean + deviation * random.normal()
    }));

    let (mut receiver, mut decoded) = (Receiver::new(codec)?, Vec::new());
    receiver.push(&samples, &mut decoded)?;
    let report = receiver.finish(&mut decoded)?;
    if !report.is_whole() || decoded != data {
        return Err("the bytes from flash differ".into());
    }
    println!("\nTLC flash after 365 days, as Gaussians with its measured means and deviations");
    println!("levels            {:?}", Vec::from_iter(levels.iter().map(|level| level.0)));
    println!("stuck cells       {}%, at the lowest or the highest level", 100.0 * STUCK);
    println!(
        "LDPC pages        {} of {} cells corrected, every byte right",
        report.cells_corrected,
        samples.len()
    );
    println!("least margin      {:.2} of the correcting power left", report.least_margin);
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
