//! What a table tells of its targets, divided into what a design is chosen on and what it is confirmed on.

use crate::sim::MeasuredCells;
use crate::sim::density::Densities;
use crate::sim::level::{Cell, MeasuredLevel};
use crate::sim::random::Random;
use core::num::NonZero;
use std::collections::{BTreeMap, HashMap};
use std::{format, string::String, vec::Vec};

/// The fewest reads that a target needs at every read time. With fewer its spread is mostly chance, and a higher limit
/// would leave out more targets of a small table.
pub(super) const FEWEST_READS: f64 = 8.0;
/// A target with fewer distinct cells than this borrows its neighbours' reads. Borrowing fills in tails that few cells
/// miss, but blurs real differences between targets; the next two constants trade the same.
const ENOUGH_CELLS: f64 = 200.0;
/// The most neighbours on each side that lend their reads.
const NEIGHBOURS: usize = 2;
/// The farthest that a lender may lie from the target, in the target's spreads.
const NEAR: f64 = 3.0;
/// The bins in a level's spread. With 8 the mutual information errs by under 0.003 bit; more would slow the choice of
/// targets. `the_capacity_of_gaussians_is_their_integral` checks the error.
const BINS_TO_A_SPREAD: u8 = 8;

/// Every list has an entry for each read time, with a level for each of `targets`.
pub(super) struct DesignEvidence {
    /// The targets that have enough reads, by rising value.
    pub(super) targets: Vec<u8>,
    pub(super) places: Vec<f64>,
    /// The binned model of the addresses that targets are chosen on, and that of all addresses.
    pub(super) to_choose: Vec<Densities>,
    pub(super) of_all: Vec<Densities>,
    pub(super) model: Vec<Vec<MeasuredLevel>>,
    /// The reads at the other addresses, as they are. Without addresses, all reads.
    pub(super) to_confirm: Vec<Vec<MeasuredLevel>>,
    pub(super) is_divided: bool,
    pub(super) caveats: Vec<String>,
}

impl DesignEvidence {
    /// `None` unless two targets have enough reads.
    pub(super) fn new(times: &[MeasuredCells], seed: u64) -> Option<Self> {
        let has_enough = |level: &MeasuredLevel| {
            !level.cells.is_empty()
                && (level.count() >= FEWEST_READS || level.distinct_cells().is_infinite())
        };
        let is_usable = |&target: &usize| {
            times.iter().all(|time| time.levels().get(target).is_some_and(has_enough))
        };
        let place = |target: usize| {
            times.iter().map(|time| time.levels()[target].place_and_spread().0).sum::<f64>()
        };
        let mut usable = Vec::from_iter(
            (0..times[0].q()).filter(is_usable).map(|target| (place(target), target as u8)),
        );
        usable.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (places, targets): (Vec<f64>, Vec<u8>) = usable.into_iter().unzip();
        (targets.len() >= 2).then_some(())?;

        let levels_at = |time: &MeasuredCells| {
            Vec::from_iter(targets.iter().map(|&target| time.levels()[usize::from(target)].clone()))
        };
        let all = Vec::from_iter(times.iter().map(levels_at));
        let sides = divide(&all, seed);
        let side = |wanted: bool| {
            let is_on_it =
                |cell: &Cell| cell.address.is_some_and(|address| sides[&address] == wanted);
            let part =
                |level: &MeasuredLevel| level.cells.iter().copied().filter(is_on_it).collect();
            Vec::from_iter(
                all.iter().map(|levels| levels.iter().map(part).collect::<Vec<MeasuredLevel>>()),
            )
        };
        let halves = [false, true].map(side);
        let is_divided = halves.iter().flatten().flatten().all(|level| !level.cells.is_empty());
        let caveats = caveats(times, &all, !sides.is_empty(), is_divided);
        let model = Vec::from_iter(all.iter().map(|levels| pooled(levels)));
        let binned = |levels: &[MeasuredLevel]| Densities::new(levels, BINS_TO_A_SPREAD, 0.0);
        let of_all = Vec::from_iter(model.iter().map(|levels| binned(levels)));
        let (to_choose, to_confirm) = if is_divided {
            let [own, others] = halves;
            (own.iter().map(|levels| binned(&pooled(levels))).collect(), others)
        } else {
            (of_all.clone(), all)
        };
        Some(Self { targets, places, to_choose, of_all, model, to_confirm, is_divided, caveats })
    }

    /// The standard error of these levels' capacity at one time, from how much it differs between the addresses that
    /// they were not chosen on. `None` unless each level has two such addresses.
    pub(super) fn standard_error(&self, time: usize, levels: &[usize]) -> Option<f64> {
        let (densities, mut variance) = (&self.of_all[time], 0.0);
        let all = densities.sum(levels);
        for &level in levels {
            let mut by_address = BTreeMap::<_, [f64; 2]>::new();
            for cell in &self.to_confirm[time][level].cells {
                let (bin, [doubt, count]) =
                    (densities.bin_of(cell.mean), by_address.entry(cell.address?).or_default());
                *doubt += cell.count
                    * libm::log2((all[bin] + 1e-9) / (densities.shares[level][bin] + 1e-9));
                *count += cell.count;
            }
            let doubts = Vec::from_iter(by_address.values().map(|[doubt, count]| doubt / count));
            let count = Some(doubts.len() as f64).filter(|&count| count > 1.0)?;
            let mean = doubts.iter().sum::<f64>() / count;
            variance += doubts.iter().map(|doubt| (doubt - mean).powi(2)).sum::<f64>()
                / (count - 1.0)
                / count;
        }
        Some(variance.sqrt() / levels.len() as f64)
    }
}

/// Puts each address on one of two sides, so that each level has about as many on both.
fn divide(times: &[Vec<MeasuredLevel>], seed: u64) -> HashMap<NonZero<u32>, bool> {
    let mut sides = HashMap::new();
    for level in times.iter().flatten() {
        let mut addresses = Vec::from_iter(level.cells.iter().filter_map(|cell| cell.address));
        addresses.sort_unstable();
        addresses.dedup();
        addresses.sort_by_cached_key(|address| Random::new(seed, address.get().into()).next());
        let mut counts = [0; 2];
        addresses
            .iter()
            .filter_map(|address| sides.get(address))
            .for_each(|&side| counts[usize::from(side)] += 1);
        for address in addresses {
            sides.entry(address).or_insert_with(|| {
                let side = counts[1] < counts[0];
                counts[usize::from(side)] += 1;
                side
            });
        }
    }
    sides
}

/// A model of the cells that were not measured. Each target has its neighbours' reads too, moved to its own place, and
/// each read is blurred by the standard error of that place.
fn pooled(levels: &[MeasuredLevel]) -> Vec<MeasuredLevel> {
    let shapes = Vec::from_iter(levels.iter().map(MeasuredLevel::place_and_spread));
    let model = |(own, level): (usize, &MeasuredLevel)| {
        let ((place, spread), cells) = (shapes[own], level.distinct_cells());
        let reach = if cells < ENOUGH_CELLS { NEIGHBOURS } else { 0 };
        let lenders = (own.saturating_sub(reach)..levels.len().min(own + reach + 1))
            .filter(|&other| (shapes[other].0 - place).abs() <= NEAR * spread);
        let moved = |other: usize| {
            let (shift, blur) = (place - shapes[other].0, spread / cells.sqrt());
            levels[other].cells.iter().map(move |&cell| Cell {
                mean: cell.mean + shift,
                deviation: cell.deviation.hypot(blur),
                ..cell
            })
        };
        lenders.flat_map(moved).collect()
    };
    levels.iter().enumerate().map(model).collect()
}

fn caveats(
    times: &[MeasuredCells],
    all: &[Vec<MeasuredLevel>],
    has_addresses: bool,
    is_divided: bool,
) -> Vec<String> {
    let fewest =
        all.iter().flatten().map(MeasuredLevel::distinct_cells).fold(f64::INFINITY, f64::min);
    let measured =
        |time: &MeasuredCells| time.levels().iter().filter(|level| !level.cells.is_empty()).count();
    let left_out = times.iter().map(measured).max().unwrap_or(0) - all[0].len();
    let has_moments =
        all.iter().flatten().flat_map(|level| &level.cells).any(|cell| cell.deviation > 0.0);
    let caveats = [
        (left_out > 0, format!("{left_out} of the targets have fewer than {FEWEST_READS} reads at some time, and were left out")),
        (has_moments, "the table has means and deviations, which lack the tails of real cells, so the figure may be too good".into()),
        (!has_addresses, "the table has no address column, so the design was confirmed on the cells that it was chosen on, and the figure may be too good".into()),
        (has_addresses && !is_divided, "a target has only one address, so the design was confirmed on the cells that it was chosen on, and the figure may be too good".into()),
        (fewest < ENOUGH_CELLS, format!("a target has as few as {fewest} {}, so faults that are rarer than that have not been seen", if has_addresses { "cells" } else { "reads" })),
    ];
    caveats.into_iter().filter(|caveat| caveat.0).map(|caveat| caveat.1).collect()
}
