//! The measured cells of one level, at one read time.

use super::mismatch::Mismatch;
use super::random::{Random, ziggurat};
use core::num::NonZero;
use std::{collections::HashSet, vec::Vec};

/// A row of a table: `count` cells that read as one Gaussian. A single read has the count 1 and no deviation.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) mean: f64,
    pub(super) deviation: f64,
    pub(super) count: f64,
    /// Reads with the same address are of one physical cell.
    pub(super) address: Option<NonZero<u32>>,
}

#[derive(Clone, Default)]
pub(super) struct MeasuredLevel {
    pub(super) cells: Vec<Cell>,
    /// The running totals of their counts, or none if those are all equal.
    totals: Vec<f64>,
}

impl FromIterator<Cell> for MeasuredLevel {
    fn from_iter<I: IntoIterator<Item = Cell>>(cells: I) -> Self {
        let cells = Vec::from_iter(cells);
        let (is_weighed, mut total) = (cells.iter().any(|cell| cell.count != cells[0].count), 0.0);
        let totals = cells.iter().filter(|_| is_weighed).map(|cell| {
            total += cell.count;
            total
        });
        Self { totals: totals.collect(), cells }
    }
}

impl MeasuredLevel {
    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        let index = match self.totals.split_last() {
            None => random.below(self.cells.len()),
            Some((all, earlier)) => {
                let place = all * random.unit();
                earlier.partition_point(|&total| total <= place)
            }
        };
        let Cell { mean, deviation, .. } = self.cells[index];
        if deviation > 0.0 { mean + deviation * random.normal(ziggurat()) } else { mean }
    }

    pub(super) fn count(&self) -> f64 {
        self.cells.iter().map(|cell| cell.count).sum()
    }

    pub(super) fn mean(&self, term: impl Fn(Cell) -> f64) -> f64 {
        self.cells.iter().map(|&cell| cell.count * term(cell)).sum::<f64>() / self.count()
    }

    /// The same cells with a gain and an offset taken out.
    pub(super) fn without(&self, Mismatch { gain, offset }: Mismatch) -> Self {
        let scaled = |&cell: &Cell| Cell {
            mean: (cell.mean - offset) / gain,
            deviation: cell.deviation / gain,
            ..cell
        };
        self.cells.iter().map(scaled).collect()
    }

    /// The mean of the middle half of the cells, and a deviation that far outliers move little. Unlike the
    /// median and the quartiles, they do not jump with the steps of an ADC.
    pub(super) fn place_and_spread(&self) -> (f64, f64) {
        let mut sorted = Vec::from_iter(self.cells.iter().map(|cell| (cell.mean, cell.count)));
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut below, mut place) = (self.count(), 0.0_f64, 0.0);
        for (mean, count) in sorted {
            let [start, end] =
                [below, below + count].map(|cells| (cells / total).clamp(0.25, 0.75));
            (place, below) = (place + 2.0 * (end - start) * mean, below + count);
        }
        // A Gaussian's deviation is 1.25 times its mean distance from its middle.
        (place, self.mean(|cell| (1.25 * (cell.mean - place)).hypot(cell.deviation)))
    }

    /// How many different cells were measured. Moments, and shares in place of counts, stand for any number.
    pub(super) fn distinct_cells(&self) -> f64 {
        let addresses: HashSet<_> = self.cells.iter().filter_map(|cell| cell.address).collect();
        if self.cells.iter().any(|cell| cell.deviation > 0.0 || cell.count.fract() > 0.0) {
            f64::INFINITY
        } else if addresses.is_empty() {
            self.count()
        } else {
            addresses.len() as f64
        }
    }
}

/// The mean of `term(level, cell)`, with all levels that have cells equally likely.
pub(super) fn mean(levels: &[MeasuredLevel], term: impl Fn(f64, Cell) -> f64) -> f64 {
    let means = measured(levels).map(|(number, level)| level.mean(|cell| term(number, cell)));
    means.sum::<f64>() / measured(levels).count() as f64
}

fn measured(levels: &[MeasuredLevel]) -> impl Iterator<Item = (f64, &MeasuredLevel)> {
    (0..).map(|number: u32| number.into()).zip(levels).filter(|(_, level)| !level.cells.is_empty())
}

/// The least-squares line from levels to values, with all measured levels weighted equally.
pub(super) fn fit(levels: &[MeasuredLevel]) -> Mismatch {
    let middle =
        measured(levels).map(|level| level.0).sum::<f64>() / measured(levels).count() as f64;
    let gain = mean(levels, |level, cell| (level - middle) * cell.mean)
        / mean(levels, |level, _| (level - middle).powi(2));
    Mismatch { gain, offset: mean(levels, |_, cell| cell.mean) - gain * middle }
}
