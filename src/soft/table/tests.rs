//! The table's vector loops against their definitions, cell by cell.

use super::lookup::Lookup;
use super::{Axis, Cuts, Level, Table};
use crate::soft::{Code, Codes};
use crate::test_support::{Cells, Random};
use crate::{Codebook, SimdLevel};
use alloc::{vec, vec::Vec};
use core::f64::consts::{PI, TAU};

/// Random cells, and the table that their samples give. Each sample must be in the nearest bin.
fn learned(cells: &Cells, words: usize) -> (Vec<u8>, Codes, Table) {
    let (q, mut random, mut table) = (cells.0.len(), Random::new(1), Table::default());
    let codes = Codes::single(Code::new(&Codebook::optimal(q, 61).unwrap()).unwrap());
    let written = random.symbols(q, 61 * words);
    let samples = cells.read(&written, 61, 0.0, &mut random);
    let [origin, unit] =
        table.bin(&&samples[..], (q, 61, Axis::fine_points(q) / 2), |_| true).unwrap();
    for (&sample, &bin) in samples.iter().zip(&table.bins).filter(|(_, bin)| **bin > 0) {
        let (axis, value) = (table.histogram.axis, ((f64::from(sample) - origin) / unit) as f32);
        assert!(
            (axis.at(bin.into()) - value.min(axis.at(axis.points as f32 - 1.0))).abs()
                < 0.501 * axis.step
        );
    }
    table.start(&codes, Cuts::InGaps);
    table.improve(SimdLevel::default(), &codes, 8);
    table.normalise();
    (written, codes, table)
}

fn density(level: &Level, value: f32) -> f64 {
    let (distance, width) = (f64::from(value - level.place), f64::from(level.width));
    let tail = level.tails[usize::from(distance >= 0.0)];
    let core = (-0.5 * (distance / width).powi(2)).exp() / (width * TAU.sqrt());
    let student = (1.0 + (distance / f64::from(tail.width)).powi(2) / 3.0).powi(-2) * 2.0
        / (PI * 3_f64.sqrt());
    f64::from(1.0 - level.tail_share()) * core + 2.0 * f64::from(tail.share / tail.width) * student
}

#[test]
fn the_levels_are_found_from_the_counts() {
    let cells = Cells::tlc("365d");
    let (table, unit) = (learned(&cells, 200).2, (cells.0[7].0 - cells.0[0].0) / 7.0);
    for (level, (mean, deviation)) in table.levels.iter().zip(&cells.0) {
        assert!((f64::from(level.place) - (mean - cells.0[0].0) / unit).abs() < 0.05, "{level:?}");
        assert!((f64::from(level.width) * unit / deviation - 1.0).abs() < 0.1, "{level:?}");
    }
}

#[test]
fn every_vector_level_gives_each_cell_the_ratios_of_its_bin() {
    // Above q = 8, there are too many bins for vector lanes.
    for cells in
        [Cells::equal(2, 0.3), Cells::equal(6, 0.2), Cells::tlc("365d"), Cells::equal(13, 0.25)]
    {
        let (_, Codes { data: code, .. }, table) = learned(&cells, 51);
        for simd in SimdLevel::available() {
            let (mut lookup, mut ratios) = (Lookup::default(), vec![0; table.bins.len()]);
            table.tabulate(simd, &code, 0.005, &mut lookup);
            for bit in 0..code.bits {
                lookup.write_ratios(simd, bit, &table.bins, &mut ratios);
                for (&bin, &ratio) in table.bins.iter().zip(&ratios) {
                    let mut sums = [5e-9; 2];
                    for (index, level) in table.levels.iter().enumerate() {
                        let chance = f64::from(code.shares[index])
                            * density(level, table.values[usize::from(bin)]);
                        let own = (index ^ index >> 1) >> (code.bits - 1 - bit) & 1;
                        (sums[own], sums[1 - own]) =
                            (sums[own] + chance, sums[1 - own] + 0.0025 * chance);
                    }
                    let expected =
                        if table.is_outside(bin) { 0.0 } else { 4.0 * (sums[0] / sums[1]).ln() };
                    assert!((f64::from(ratio) - expected).abs() < 0.51, "{simd}, bin {bin}");
                }
            }
        }
    }
}

#[test]
fn a_decoder_that_knows_better_teaches_the_table_where_cells_are_stuck() {
    let (mut written, codes, table) = learned(&Cells::equal(4, 0.1), 200);
    // One in ten of the cells that read as level 0 was written as level 3.
    written.iter_mut().filter(|level| **level == 0).step_by(10).for_each(|level| *level = 3);
    let extrinsic = Vec::from_iter(written.iter().map(|&level| if level < 2 { 80 } else { -80 }));
    let (simd, mut lookup, mut ratios) =
        (SimdLevel::default(), Lookup::default(), vec![0; written.len()]);
    table.tabulate(simd, &codes.data, 0.005, &mut lookup);
    lookup.improve(0, &table.bins, &extrinsic);
    lookup.write_ratios(simd, 0, &table.bins, &mut ratios);
    let mean = |level| {
        let own = || ratios.iter().zip(&written).filter(|(_, written)| **written == level);
        own().map(|(&ratio, _)| f64::from(ratio) / 4.0).sum::<f64>() / own().count() as f64
    };
    assert!((mean(0) - 9_f64.ln()).abs() < 0.2 && mean(1) > 8.0, "{} {}", mean(0), mean(1));
}
