//! Which q of the targets to write.

use crate::interrupt;
use crate::sim::density::{Densities, entropy};
use std::vec::Vec;

/// The mutual information at the worst read time, in bits.
fn capacity(times: &[Densities], levels: &[usize]) -> f64 {
    times.iter().map(|time| time.information(levels)).fold(f64::INFINITY, f64::min)
}

/// The q targets whose places are nearest to equal spacing from the first to the last. `places` must rise.
pub(super) fn equally_spaced(places: &[f64], q: usize) -> Vec<usize> {
    let (last, mut levels) = (places.len() - 1, Vec::new());
    for level in 0..q {
        let wanted = places[0] + (places[last] - places[0]) * level as f64 / (q - 1) as f64;
        let allowed = levels.last().map_or(0, |below| below + 1)..=last - (q - 1 - level);
        let distance = |&target: &usize| (places[target] - wanted).abs();
        levels.extend(allowed.min_by(|a, b| distance(a).total_cmp(&distance(b))));
    }
    levels
}

/// The q targets with the greatest capacity that coordinate ascent finds: each level in turn moves to the best target
/// that is free. So a level can also leave a crowd for a gap elsewhere.
pub(super) fn best(times: &[Densities], places: &[f64], q: usize) -> Vec<usize> {
    let noises = Vec::from_iter(times.iter().map(|time| {
        Vec::from_iter(time.shares.iter().map(|shares| entropy(shares.iter().copied())))
    }));
    let mut levels = equally_spaced(places, q);
    let (mut most, mut unmoved) = (capacity(times, &levels), 0);
    while unmoved < q {
        interrupt::poll();
        let moving = levels.remove(0);
        let others = Vec::from_iter(times.iter().map(|time| time.sum(&levels)));
        let capacity_with = |target: usize| {
            let at_time = |((time, others), noises): ((&Densities, &Vec<f64>), &Vec<f64>)| {
                let all = others
                    .iter()
                    .zip(&time.shares[target])
                    .map(|(others, own)| (others + own) / q as f64);
                entropy(all)
                    - levels.iter().chain([&target]).map(|&level| noises[level]).sum::<f64>()
                        / q as f64
            };
            times.iter().zip(&others).zip(&noises).map(at_time).fold(f64::INFINITY, f64::min)
        };
        let free = (0..places.len()).filter(|target| !levels.contains(target));
        let best =
            free.map(|target| (capacity_with(target), target)).max_by(|a, b| a.0.total_cmp(&b.0));
        let better = best.filter(|best| best.0 > most + 1e-6);
        (most, unmoved) = better.map_or((most, unmoved + 1), |better| (better.0, 0));
        levels.push(better.map_or(moving, |better| better.1));
    }
    levels.sort_unstable();
    levels
}
