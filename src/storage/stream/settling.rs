//! Which of a cell's samples to average. The place of a sample within its cell is its *phase*.
//!
//! A sample that is still moving holds a share of the cell before or after. Data is scrambled, so that
//! share shows as a correlation, which noise does not have.

use crate::Sample;
use alloc::{vec, vec::Vec};

/// With fewer cells, the middle half is taken.
const FEWEST_CELLS: usize = 24;
const CELLS_USED: usize = 2048;

/// How a phase differs from a reference phase.
#[derive(Clone, Copy)]
struct Departure {
    /// The mean square of the difference.
    total: f64,
    /// The part of it that comes from the cell before and from the one after, as amplitudes.
    leaks: [f64; 2],
    /// The signal that this phase has more than the reference.
    extra_power: f64,
    /// It holds another cell, or something other than the signal.
    is_foreign: bool,
}

fn square([before, after]: [f64; 2]) -> f64 {
    before * before + after * after
}

struct Table {
    /// Phase by phase, scaled so that squares neither overflow nor vanish.
    phases: Vec<Vec<f64>>,
}

impl Table {
    /// From the steps between cells, to which a drifting offset adds little.
    fn power(&self, phase: usize) -> f64 {
        let values = &self.phases[phase];
        values.windows(2).map(|pair| 0.5 * (pair[1] - pair[0]).powi(2)).sum::<f64>()
            / values.len() as f64
    }

    fn departures(&self, reference: usize) -> Vec<Departure> {
        let (power, cells) = (self.power(reference), self.phases[reference].len() as f64);
        let departure = |phase: usize| {
            let mut sums = [0.0; 3];
            for (around, value) in self.phases[reference].windows(5).zip(&self.phases[phase][2..]) {
                let difference = value - around[2];
                let terms = [difference, around[1] - around[0], around[3] - around[4]];
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += difference * term / cells);
            }
            let ([total, leaks @ ..], extra_power) = (sums, self.power(phase) - power);
            let leaks = leaks.map(|leak| leak * (2.0 / power).sqrt());
            let by_chance = 8.0 * (power * total / cells).sqrt();
            let by_mixing = 2.0 * (2.0 * power * square(leaks)).sqrt();
            let is_foreign =
                total > power || extra_power.abs() > 0.5 * total + by_chance + by_mixing;
            Departure { total, leaks, extra_power, is_foreign }
        };
        (0..self.phases.len()).map(departure).collect()
    }

    /// A phase from the quarters of a cell in which the leaks change about least. Mixing cells lowers the
    /// power, so it is the strongest there.
    fn steadiest(&self) -> usize {
        let (count, all) = (self.phases.len(), self.departures(self.phases.len() / 2));
        let width = (count / 4).max(2);
        let change = |&first: &usize| {
            let leaks = all[first..first + width].iter().map(|departure| departure.leaks);
            leaks
                .map(|leaks| square([0, 1].map(|side| leaks[side] - all[first].leaks[side])))
                .fold(0.0, f64::max)
        };
        let firsts = (0..=count - width).filter(|&first| {
            all[first..first + width].iter().all(|departure| !departure.is_foreign)
        });
        let least = firsts.clone().map(|first| change(&first)).fold(f64::MAX, f64::min);
        let steady = firsts
            .filter(|first| change(first) <= 3.0 * least)
            .flat_map(|first| first..first + width);
        steady
            .max_by(|&a, &b| all[a].extra_power.total_cmp(&all[b].extra_power))
            .unwrap_or(count / 2)
    }
}

pub(super) fn settled_phases<S: Sample>(samples: &[S], phases: usize) -> Vec<usize> {
    let middle_half = Vec::from_iter((phases + 1) / 4..phases - (phases + 1) / 4);
    if phases == 1 {
        return middle_half;
    }
    let table = Table { phases: tame_cells(samples, phases) };
    if table.phases[0].len() < FEWEST_CELLS || table.power(phases / 2) == 0.0 {
        return middle_half;
    }
    let reference = table.steadiest();
    let all = table.departures(reference);
    let mut order =
        Vec::from_iter((0..phases).filter(|&phase| phase != reference && !all[phase].is_foreign));
    order.sort_by(|&a, &b| all[a].total.total_cmp(&all[b].total));
    let unexplained = |phase: usize| (all[phase].total - square(all[phase].leaks)).max(0.0);
    let noise = order.first().map_or(0.0, |&phase| 0.5 * unexplained(phase));
    order.insert(0, reference);

    // Leaks add up as amplitudes, and noises as powers.
    let (mut leaks, mut noises, mut best) = ([0.0; 2], 0.0, (f64::MAX, 1));
    for (count, &phase) in (1..).zip(&order) {
        leaks = [0, 1].map(|side| leaks[side] + all[phase].leaks[side]);
        noises += (unexplained(phase) - noise).max(noise);
        let error = (square(leaks) + noises) / (count * count) as f64;
        best = if error <= best.0 { (error, count) } else { best };
    }
    order.truncate(best.1);
    order
}

/// The first cells that have no wild sample, scaled by the range of most of them.
fn tame_cells<S: Sample>(samples: &[S], phases: usize) -> Vec<Vec<f64>> {
    const WILD: f64 = 20.0;
    let (cells, mut table) =
        (|| samples.chunks_exact(phases).take(CELLS_USED), vec![Vec::new(); phases]);
    let mut middles = Vec::from_iter(
        cells().map(|cell| cell[phases / 2].exact_value()).filter(|value| value.is_finite()),
    );
    let Some(last) = middles.len().checked_sub(1) else { return table };
    let [low, high] = [last / 8, last - last / 8]
        .map(|rank| *middles.select_nth_unstable_by(rank, f64::total_cmp).1);
    for cell in cells() {
        let scaled = cell.iter().map(|sample| (sample.exact_value() - low) / (high - low));
        if scaled.clone().all(|value| value.abs() < WILD) {
            table.iter_mut().zip(scaled).for_each(|(phase, value)| phase.push(value));
        }
    }
    table
}
