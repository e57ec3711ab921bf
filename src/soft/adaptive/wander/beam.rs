//! Per-survivor processing (Raheli, Polydoros and Tzou, 1995): each of a few dozen guesses at the levels so far
//! carries its own track. A track that has slipped by a level soon meets a cell beyond the ends, and dies.

use super::levers::{Levers, NOISE};
use super::tracker::{LEAST_GAIN, Speed, WanderTrack};
use crate::interrupt;
use crate::soft::adaptive::series::known;
use crate::soft::math::ROUNDER;

/// The beam's width. More survivors lose the track less often (`memory::pages_read_through_memory_in_full`), and take
/// longer. It must hold the 25 starts of `try_backwards`.
pub(super) const SURVIVORS: usize = 28;
/// The nats behind the best at which a path is pruned. Fewer lose the track more often, and more take longer.
const BEHIND: f32 = 8.0;
/// The decision delay, in cells. Less decides before a slip has shown; more makes the histories slower to copy.
const DEPTH: usize = 64;
/// Survivors merge if their offsets and gains round to the same multiples of this, in levels. Finer fills the beam with
/// near copies; coarser merges true rivals.
const TWINS: f32 = 0.125;
/// The cap on a cell's cost, in nats, beyond which it does not move the track. Higher lets one wild cell kill the true
/// path; lower spares a path that has slipped.
const WILD: f32 = 7.0;
/// Added to each cost, so that its bits can be compared: the Jacobian term (g − 1/g)/2 is −1.5 at the least gain.
const SURELY_POSITIVE: f32 = 2.0;

#[derive(Clone, Copy, Default)]
struct Path {
    track: WanderTrack,
    /// The path metric, in nats behind the best.
    cost: f32,
    /// The path's whole cost from the first cell on, without the Jacobians and the widths.
    misfit: f32,
}

/// A survivor, and a level for its next cell.
#[derive(Clone, Copy, Default)]
struct Branch {
    path: Path,
    level: u8,
}

pub(super) struct Beam<'a> {
    pub(super) levers: &'a Levers<'a>,
    pub(super) speed: Speed,
}

/// The best survivor at the end.
#[derive(Clone, Copy)]
pub(super) struct Winner {
    pub(super) track: WanderTrack,
    /// The negative log-likelihood of a sample, up to a constant, at the noise that suits the track best.
    pub(super) nats: f32,
}

impl Beam<'_> {
    /// Gives `decide` the number and the level of each sample.
    pub(super) fn run(
        &self,
        starts: &[WanderTrack],
        samples: &mut dyn Iterator<Item = f32>,
        decide: &mut dyn FnMut(usize, u8),
    ) -> Winner {
        // The histories are ring buffers of each survivor's latest levels.
        let (mut paths, mut histories) =
            ([Path::default(); SURVIVORS], [[[0; DEPTH]; SURVIVORS]; 2]);
        let ([mut older, mut newer], mut branches) =
            (histories.each_mut(), [Branch::default(); 2 * SURVIVORS]);
        let mut ranks = [0; 2 * SURVIVORS];
        paths.iter_mut().zip(starts).for_each(|(path, &track)| path.track = track);
        let (mut count, mut best, mut cells, mut nats) = (starts.len(), 0, 0, 0.0);
        for sample in samples {
            interrupt::poll_at(cells, SURVIVORS);
            if cells >= DEPTH {
                decide(cells - DEPTH, older[best][cells % DEPTH]);
            }
            if cells % DEPTH == DEPTH - 1 {
                // A gain that has run far off fits well enough to stay there, unless a rival starts from the usual one.
                let rival = if count < SURVIVORS { count } else { (best + 1) % SURVIVORS };
                let track =
                    WanderTrack { gain: self.levers.radius, slopes: [0.0; 2], ..paths[best].track };
                (paths[rival], older[rival]) = (Path { track, ..paths[best] }, older[best]);
                count = count.max(rival + 1);
            }
            let (survivors, least) =
                self.branch(&paths[..count], sample, &mut branches, &mut ranks);
            for (index, &rank) in survivors.iter().enumerate() {
                let Branch { path, level } = branches[index_of(rank)];
                paths[index] = Path { cost: path.cost - least, ..path };
                newer[index] = older[index_of(rank) / 2];
                newer[index][cells % DEPTH] = level;
                best = if path.cost == least { index } else { best };
            }
            (older, newer) = (newer, older);
            (count, cells, nats) =
                (survivors.len(), cells + 1, nats + f64::from(least - SURELY_POSITIVE));
        }
        (cells.saturating_sub(DEPTH)..cells)
            .for_each(|cell| decide(cell, older[best][cell % DEPTH]));
        let (nats, misfit) = ((nats / cells as f64) as f32, paths[best].misfit / cells as f32);
        let at_best_noise = 0.5 * libm::logf((misfit + 0.01) / self.speed.unexplained());
        Winner { track: paths[best].track, nats: nats - misfit + at_best_noise }
    }

    /// Fills `branches` with two for each path, and returns those that survive, with the least of their costs.
    fn branch<'a>(
        &self,
        paths: &[Path],
        sample: f32,
        branches: &mut [Branch; 2 * SURVIVORS],
        ranks: &'a mut [u32; 2 * SURVIVORS],
    ) -> (&'a [u32], f32) {
        let (radius, precision) = (self.levers.radius, self.speed.unexplained() / (NOISE * NOISE));
        let (mut least, mut best_twins, mut twins) =
            (u32::MAX, [u32::MAX; 128], [0; 2 * SURVIVORS]);
        for (parent, &Path { track, cost, misfit }) in paths.iter().enumerate() {
            let track = track.at_least(LEAST_GAIN * radius);
            let gain = track.gain / radius;
            // A sample's density has the Jacobian 1/g, without which the gain would grow. ln g ≈ (g − 1/g)/2.
            let cost = cost + 0.5 * (gain - 1.0 / gain) + SURELY_POSITIVE;
            let levels = self.levers.around((sample - track.offset) / (gain * radius));
            for (index, level) in (2 * parent..).zip(levels) {
                let [lever, weight, nats] = self.levers.of(level);
                let error = known(track.error(sample, lever));
                let square = 0.5 * precision * weight * error * error / (gain * gain);
                let pull = if square < WILD { weight * error } else { 0.0 };
                let (track, square) = (track.after(pull, lever, self.speed), square.min(WILD));
                let path = Path { track, cost: cost + square + nats, misfit: misfit + square };
                let [offset, gain] =
                    [track.offset, track.gain].map(|value| (value / TWINS + ROUNDER).to_bits());
                (branches[index], twins[index]) =
                    (Branch { path, level }, (offset % 32 + gain % 4 * 32) as usize);
                ranks[index] = rank(path.cost) | index as u32;
                best_twins[twins[index]] = best_twins[twins[index]].min(ranks[index]);
                least = least.min(ranks[index]);
            }
        }
        let (least, mut kept) = (branches[index_of(least)].path.cost, 0);
        for index in 0..2 * paths.len() {
            ranks[kept] = ranks[index];
            kept += usize::from(
                (ranks[index] == best_twins[twins[index]]) & (ranks[index] < rank(least + BEHIND)),
            );
        }
        if kept > SURVIVORS {
            ranks[..kept].select_nth_unstable(SURVIVORS);
        }
        (&ranks[..kept.min(SURVIVORS)], least)
    }
}

/// A sort key: a positive number's bits ascend as it does. The low byte is left free for the number of its branch.
fn rank(cost: f32) -> u32 {
    cost.to_bits() & !0xff
}

fn index_of(rank: u32) -> usize {
    (rank & 0xff) as usize
}
