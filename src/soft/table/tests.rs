//! The table's vector loops against their definitions, cell by cell.

use super::lookup::Lookup;
use super::{Axis, Bins, Cuts, Level, Table};
use crate::memory::Workspace;
use crate::soft::{CodeModel, CodeModels};
use crate::test_support::{Cells, Random};
use crate::{Codebook, SimdLevel};
use alloc::{vec, vec::Vec};
use core::f64::consts::{PI, TAU};

/// Random cells, and the table that their samples give.
fn learned(cells: &Cells, words: usize) -> (Vec<u8>, CodeModels, Table, Bins) {
    let (q, mut random) = (cells.0.len(), Random::new(1));
    let written = random.symbols(q, 61 * words);
    let (codes, table, bins) = learned_from(q, &cells.read(&written, 61, 0.0, &mut random));
    (written, codes, table, bins)
}

/// Each sample must come to lie in the nearest bin.
fn learned_from(q: usize, samples: &[f32]) -> (CodeModels, Table, Bins) {
    let codes =
        CodeModels::single(CodeModel::new(&Codebook::optimal(q, 61).unwrap()).unwrap()).unwrap();
    let (mut table, mut bins, work) =
        (Table::default(), Bins::default(), &mut Workspace::default());
    let sizes = [q, 61, Axis::fine_points(q) / 2];
    let [low, high] = table.bin(&samples, sizes, &|_| true, &mut bins, work).unwrap();
    bins.for_each(0..samples.len(), |cell, bin| {
        let axis = table.histogram.axis;
        let value = ((f64::from(samples[cell]) - low) / (high - low)) as f32 * (q - 1) as f32;
        let value = value.clamp(axis.start, axis.at(axis.points as f32 - 1.0));
        assert!((axis.at(bin as f32) - value).abs() < 0.501 * axis.step);
    });
    table.start(&codes, Cuts::InGaps, work);
    table.improve(SimdLevel::default(), &codes, 8, work);
    table.normalise();
    (codes, table, bins)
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
fn the_tails_on_either_side_are_learned_alike() {
    let mut random = Random::new(2);
    let samples = Vec::from_iter(random.symbols(4, 61 * 800).into_iter().map(|level| {
        // One cell in ten sags, and none rises.
        let sag = if random.below(10) == 0 { 0.3 * random.normal().abs() } else { 0.0 };
        (f64::from(level) + 0.05 * random.normal() - sag) as f32
    }));
    let mirrored = Vec::from_iter(samples.iter().map(|sample| -sample));
    let [sagging, rising] = [samples, mirrored].map(|samples| learned_from(4, &samples).1);
    for (level, mirror) in sagging.levels.iter().zip(rising.levels.iter().rev()) {
        let ([below, above], image) = (level.tails, mirror.tails[1]);
        assert!(below.share > 3.0 * above.share, "{level:?}");
        let ratios = [below.share / image.share, below.width / image.width];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.05), "{level:?} {mirror:?}");
    }
}

#[test]
fn every_vector_level_gives_each_cell_the_ratios_of_its_bin() {
    // Above q = 8, there are too many bins for vector lanes.
    for cells in
        [Cells::equal(2, 0.3), Cells::equal(6, 0.2), Cells::tlc("365d"), Cells::equal(13, 0.25)]
    {
        let (_, CodeModels { data: code, .. }, table, bins) = learned(&cells, 51);
        for simd in SimdLevel::available() {
            let (mut lookup, mut ratios) = (Lookup::default(), vec![0; bins.len() + 64]);
            table.tabulate(simd, &code, 0.005, &mut lookup, &mut Workspace::default());
            for bit in 0..code.bits {
                lookup.write_ratios(simd, &bins, bit, 3..bins.len(), &mut ratios);
                bins.for_each(3..bins.len(), |index, bin| {
                    let (ratio, mut sums) = (ratios[index], [5e-9; 2]);
                    for (index, level) in table.levels.iter().enumerate() {
                        let chance =
                            f64::from(code.shares[index]) * density(level, table.values[bin]);
                        let own = (index ^ index >> 1) >> (code.bits - 1 - bit) & 1;
                        (sums[own], sums[1 - own]) =
                            (sums[own] + chance, sums[1 - own] + 0.0025 * chance);
                    }
                    let expected = if table.histogram.axis.outside().contains(&bin) {
                        0.0
                    } else {
                        4.0 * (sums[0] / sums[1]).ln()
                    };
                    assert!((f64::from(ratio) - expected).abs() < 0.51, "{simd}, bin {bin}");
                });
            }
        }
    }
}

#[test]
fn a_decoder_that_knows_better_teaches_the_table_where_cells_are_stuck() {
    let (mut written, codes, table, bins) = learned(&Cells::equal(4, 0.1), 200);
    // One in ten of the cells that read as level 0 was written as level 3.
    written.iter_mut().filter(|level| **level == 0).step_by(10).for_each(|level| *level = 3);
    let extrinsic = Vec::from_iter(written.iter().map(|&level| if level < 2 { 80 } else { -80 }));
    let (simd, mut lookup, mut ratios) =
        (SimdLevel::default(), Lookup::default(), vec![0; written.len() + 64]);
    table.tabulate(simd, &codes.data, 0.005, &mut lookup, &mut Workspace::default());
    for cells in [0..5000, 5000..written.len()] {
        lookup.hear(&bins, 0, cells.clone(), &extrinsic[cells]);
    }
    lookup.learn(0);
    lookup.write_ratios(simd, &bins, 0, 0..written.len(), &mut ratios);
    let mean = |level| {
        let own = || ratios.iter().zip(&written).filter(|(_, written)| **written == level);
        own().map(|(&ratio, _)| f64::from(ratio) / 4.0).sum::<f64>() / own().count() as f64
    };
    assert!((mean(0) - 9_f64.ln()).abs() < 0.2 && mean(1) > 8.0, "{} {}", mean(0), mean(1));
}
