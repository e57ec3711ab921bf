//! Which of a cell's samples to average. The place of a sample within its cell is its *phase*.
//!
//! A sample that is still moving holds a share of the cell before or after. Data is scrambled, so that
//! share shows as a correlation, which noise does not have.

use crate::Sample;
use alloc::{vec, vec::Vec};

/// With fewer cells, the middle half is taken.
const FEWEST_CELLS: usize = 24;
const CELLS_USED: usize = 2048;

/// How a phase differs from the reference phase. All three are mean squares.
#[derive(Clone, Copy)]
struct Departure {
    total: f64,
    /// The part that the neighbouring cells explain.
    leak: f64,
    /// The signal that this phase has more than the reference.
    extra_power: f64,
}

struct Table {
    /// Cell by cell, scaled so that squares neither overflow nor vanish.
    values: Vec<f64>,
    phases: usize,
}

impl Table {
    /// The mean of a term over the cells that have two neighbours on each side.
    fn mean(&self, term: impl Fn(&dyn Fn(isize, usize) -> f64) -> f64) -> f64 {
        let cells = 2..self.values.len() / self.phases - 2;
        let at = |cell: usize| {
            term(&|step, phase| self.values[cell.wrapping_add_signed(step) * self.phases + phase])
        };
        cells.clone().map(at).sum::<f64>() / cells.len() as f64
    }

    /// From the steps between cells, to which a drifting offset adds little.
    fn power(&self, phase: usize) -> f64 {
        self.mean(|x| 0.5 * (x(0, phase) - x(-1, phase)).powi(2))
    }

    fn departure(&self, phase: usize, reference: usize, power: f64) -> Departure {
        let share = |side: isize| {
            self.mean(|x| {
                (x(0, phase) - x(0, reference)) * (x(side, reference) - x(2 * side, reference))
            }) / power
        };
        Departure {
            total: self.mean(|x| (x(0, phase) - x(0, reference)).powi(2)),
            leak: 2.0 * power * (share(-1).powi(2) + share(1).powi(2)),
            extra_power: self.power(phase) - power,
        }
    }
}

pub(super) fn settled_phases<S: Sample>(samples: &[S], phases: usize) -> Vec<usize> {
    let middle_half = Vec::from_iter((phases + 1) / 4..phases - (phases + 1) / 4);
    if phases == 1 {
        return middle_half;
    }
    let table = Table { values: tame_cells(samples, phases), phases };
    let cells = table.values.len() / phases;
    if cells < FEWEST_CELLS || table.power(phases / 2) == 0.0 {
        return middle_half;
    }
    let departures = |reference: usize| {
        let power = table.power(reference);
        (power, Vec::from_iter((0..phases).map(|phase| table.departure(phase, reference, power))))
    };

    // Mixing cells lowers the power. So where the middle differs from a stronger phase mostly by a leak,
    // it is the middle that is moving.
    let (mut reference, (mut power, mut all)) = (phases / 2, departures(phases / 2));
    let steadier = (0..phases)
        .filter(|&phase| all[phase].extra_power > 0.0 && all[phase].leak > 0.5 * all[phase].total);
    if let Some(phase) = steadier.max_by(|&a, &b| all[a].extra_power.total_cmp(&all[b].extra_power))
    {
        (reference, (power, all)) = (phase, departures(phase));
    }

    let is_glitch = |departure: Departure| {
        let by_chance = 8.0 * (power * departure.total / cells as f64).sqrt();
        departure.total > power || departure.extra_power.abs() > 0.5 * departure.total + by_chance
    };
    let mut others =
        Vec::from_iter((0..phases).filter(|&phase| phase != reference && !is_glitch(all[phase])));
    others.sort_by(|&a, &b| all[a].total.total_cmp(&all[b].total));
    let noise =
        others.first().map_or(0.0, |&phase| 0.5 * (all[phase].total - all[phase].leak).max(0.0));

    // Leaks add up as amplitudes, and noises as powers.
    let (mut taken, mut leaks, mut noises) = (vec![reference], 0.0, noise);
    let error =
        |leaks: f64, noises: f64, count: usize| (leaks * leaks + noises) / (count * count) as f64;
    for phase in others {
        let Departure { total, leak, .. } = all[phase];
        let more = (leaks + leak.sqrt(), noises + (total - leak - noise).max(noise));
        if error(more.0, more.1, taken.len() + 1) <= error(leaks, noises, taken.len()) {
            (leaks, noises) = more;
            taken.push(phase);
        }
    }
    taken
}

/// The first cells that have no wild sample, scaled by the range of most of them.
fn tame_cells<S: Sample>(samples: &[S], phases: usize) -> Vec<f64> {
    const WILD: f64 = 20.0;
    let cells = || samples.chunks_exact(phases).take(CELLS_USED);
    let mut middles = Vec::from_iter(
        cells().map(|cell| cell[phases / 2].exact_value()).filter(|value| value.is_finite()),
    );
    if middles.is_empty() {
        return middles;
    }
    let (last, mut values) = (middles.len() - 1, Vec::new());
    let [low, high] = [last / 8, last - last / 8]
        .map(|rank| *middles.select_nth_unstable_by(rank, f64::total_cmp).1);
    for cell in cells() {
        let scaled = cell.iter().map(|sample| (sample.exact_value() - low) / (high - low));
        if scaled.clone().all(|value| value.abs() < WILD) {
            values.extend(scaled);
        }
    }
    values
}
