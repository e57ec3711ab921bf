//! Three ways to read one simulated TLC chip: fixed thresholds, a read-retry table, and a `ThresholdReader`.
//!
//! `cargo run --release --features sim --example thresholds`

use pearson_codes::sim::{Channel, Comparator, MeasuredCells, SimulatedChip, SimulatedMedium};
use pearson_codes::storage::{Chip, Ecc, PageCodec, ThresholdReader};
use std::error::Error;

const PAGES: u64 = 200;
/// The table moves all thresholds together by so many steps, about a tenth of a level each.
const RETRIES: [i32; 15] = [0, -4, 4, -8, 8, -12, 12, -16, 16, -20, 20, -24, 24, -28, 28];

type Tlc = SimulatedChip<SimulatedMedium>;
type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let tlc = MeasuredCells::published("tlc_nand").ok_or("no table")?;
    let (new, old) = (Channel::replay(&tlc[0]), Channel::replay(&tlc[tlc.len() - 1]));
    let comparator = Comparator::suited_to(&old, 8, 512)?.with_at_once(7)?;
    println!("| cells | parity | fixed | retry table | `ThresholdReader` |\n|---|--:|--:|--:|--:|");
    for (name, channel, parity) in [
        ("new", new.clone(), 12),
        ("after 365 days", old.clone(), 12),
        ("the same", old.clone(), 6),
        ("the same, 0.3 of a level lower", old.clone().with_offset(-0.3..=-0.3)?, 12),
        ("the same, with 7% less gain", old.clone().with_gain(0.93..=0.93)?, 12),
    ] {
        let mut codec = PageCodec::builder().ecc(Ecc::Ldpc).parity_percent(parity).build()?;
        let factory = calibrate(&mut written(&mut codec, &new, &comparator)?, &mut codec)?;
        let mut chip = written(&mut codec, &channel, &comparator)?;
        print!("| {name} | {parity}% |");
        for table in [&RETRIES[..1], &RETRIES] {
            let mut latest = 0;
            show(|page, payload| {
                retry(&mut chip, &mut codec, (&factory, table, &mut latest), page, payload)
            })?;
        }
        let mut reader = ThresholdReader::new(codec, chip.thresholds())?.with_at_once(7)?;
        show(|page, payload| {
            let mut sensings = 0;
            let sense = |thresholds: &[i32], answers: &mut [u8]| {
                sensings += 1;
                chip.sense(page, thresholds, answers)
            };
            Ok((reader.read(page, sense, payload).is_ok(), sensings))
        })?;
        println!();
    }
    Ok(())
}

fn written(codec: &mut PageCodec, channel: &Channel, comparator: &Comparator) -> Outcome<Tlc> {
    let medium = SimulatedMedium::new(codec, PAGES, 1).with_channel(channel)?;
    let (mut chip, mut cells) =
        (SimulatedChip::new(medium, comparator.clone(), 1), vec![0; codec.cells_per_page()]);
    for page in 0..PAGES {
        codec.write(page, &[0; 4096], &mut cells)?;
        chip.program(page, &cells)?;
    }
    Ok(chip)
}

/// Between each two levels, the middle of the thresholds that misread the fewest cells of ten known pages.
fn calibrate(chip: &mut Tlc, codec: &mut PageCodec) -> Outcome<[i32; 7]> {
    let (mut cells, mut answers) =
        (vec![0; codec.cells_per_page()], vec![0; codec.cells_per_page()]);
    let mut errors = [[0; 512]; 7];
    for page in 0..10 {
        codec.write(page, &[0; 4096], &mut cells)?;
        for threshold in chip.thresholds() {
            chip.sense(page, &[threshold], &mut answers)?;
            for (level, errors) in (0..).zip(&mut errors) {
                let is_wrong = |&(&cell, &answer): &(&u8, &u8)| (cell > level) != (answer == 1);
                errors[threshold as usize] += cells.iter().zip(&answers).filter(is_wrong).count();
            }
        }
    }
    Ok(errors.map(|errors| {
        let fewest = errors.iter().min();
        let best = Vec::from_iter(
            (0..512).filter(|&threshold| Some(&errors[threshold as usize]) == fewest),
        );
        best[best.len() / 2]
    }))
}

/// Tries each entry of a table, from the one that worked last. Each gives hard reads to the same decoder.
fn retry(
    chip: &mut Tlc,
    codec: &mut PageCodec,
    (factory, table, latest): (&[i32; 7], &[i32], &mut i32),
    page: u64,
    payload: &mut [u8],
) -> Outcome<(bool, usize)> {
    let (mut levels, first) = (vec![0; codec.cells_per_page()], *latest);
    let shifts = [first].into_iter().chain(table.iter().copied().filter(|&shift| shift != first));
    for (tried, shift) in shifts.enumerate() {
        chip.sense(page, &factory.map(|threshold| threshold + shift), &mut levels)?;
        if codec.read(page, &levels, payload).is_ok() {
            *latest = shift;
            return Ok((true, tried + 1));
        }
    }
    Ok((false, table.len()))
}

/// Prints the pages lost, and the mean number of sensings.
fn show(mut read: impl FnMut(u64, &mut [u8]) -> Outcome<(bool, usize)>) -> Outcome<()> {
    let (mut lost, mut sensings) = (0, 0);
    for page in 0..PAGES {
        let (is_read, cost) = read(page, &mut [0; 4096])?;
        (lost, sensings) = (lost + usize::from(!is_read), sensings + cost);
    }
    print!(" {lost} lost, {:.2} |", sensings as f64 / PAGES as f64);
    Ok(())
}
