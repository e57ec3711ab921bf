//! Measured levels as shares of common bins, and what follows from those.

use super::level::{Cell, MeasuredLevel};
use crate::interrupt;
use core::f64::consts::FRAC_1_SQRT_2;
use std::{vec, vec::Vec};

/// How far bins reach to either side of a level, in spreads, and a Gaussian is integrated, in deviations. It leaves
/// 10⁻⁹ in each tail. More would add bins that hold next to nothing.
const REACH: f64 = 6.0;

/// Bin b lies between the edges b − 1 and b, and the outer two have no end.
#[derive(Clone)]
pub(super) struct Densities {
    edges: Vec<f64>,
    /// The share of each level's cells in each bin.
    pub(super) shares: Vec<Vec<f64>>,
}

impl Densities {
    /// Bins the levels, after adding Gaussian noise of the deviation `sigma`.
    pub(super) fn new(levels: &[MeasuredLevel], bins_to_a_spread: u8, sigma: f64) -> Self {
        let shapes = Vec::from_iter(levels.iter().map(MeasuredLevel::place_and_spread));
        let least =
            1e-6 * shapes.iter().map(|shape| (shape.0 - shapes[0].0).abs()).fold(1e-300, f64::max);
        let reach = (REACH * f64::from(bins_to_a_spread)) as i32;
        let mut wanted = Vec::from_iter(shapes.iter().flat_map(|&(place, spread)| {
            let step = spread.hypot(sigma).max(least) / f64::from(bins_to_a_spread);
            (-reach..reach).map(move |steps| (place + (f64::from(steps) + 0.5) * step, step))
        }));
        wanted.sort_by(|a, b| a.0.total_cmp(&b.0));
        wanted.dedup_by(|&mut (edge, step), &mut (last, _)| edge - last < 0.9 * step);
        let mut densities =
            Self { edges: wanted.into_iter().map(|edge| edge.0).collect(), shares: Vec::new() };
        densities.shares = levels.iter().map(|level| densities.shares_of(level, sigma)).collect();
        densities
    }

    pub(super) fn bin_of(&self, value: f64) -> usize {
        self.edges.partition_point(|&edge| edge < value)
    }

    fn shares_of(&self, level: &MeasuredLevel, sigma: f64) -> Vec<f64> {
        let (mut shares, total) = (vec![0.0; self.edges.len() + 1], level.count());
        for (index, &Cell { mean, deviation, count, .. }) in level.cells.iter().enumerate() {
            interrupt::poll_at(index, 16);
            let deviation = deviation.hypot(sigma);
            let [first, last] = [-REACH, REACH].map(|reach| self.bin_of(mean + reach * deviation));
            let mut before = 0.0;
            for (share, edge) in shares[first..last].iter_mut().zip(&self.edges[first..]) {
                let below = 0.5 * libm::erfc(FRAC_1_SQRT_2 * (mean - edge) / deviation);
                (*share, before) = (*share + count / total * (below - before), below);
            }
            shares[last] += count / total * (1.0 - before);
        }
        shares
    }

    /// The mutual information in bits between these levels, equally likely, and the bins.
    pub(super) fn information(&self, levels: &[usize]) -> f64 {
        let noise: f64 =
            levels.iter().map(|&level| entropy(self.shares[level].iter().copied())).sum();
        let count = levels.len() as f64;
        entropy(self.sum(levels).into_iter().map(|share| share / count)) - noise / count
    }

    pub(super) fn sum(&self, levels: &[usize]) -> Vec<f64> {
        let bins = 0..=self.edges.len();
        bins.map(|bin| levels.iter().map(|&level| self.shares[level][bin]).sum()).collect()
    }

    /// Between each two neighbouring levels, the threshold that misreads the fewest of their cells. Where several tie,
    /// the middle of their range is taken.
    pub(super) fn best_thresholds(&self) -> Vec<f64> {
        let best = |pair: &[Vec<f64>]| {
            // A threshold at an edge misreads shares of the two levels that add up to 1 plus this running sum.
            let errors =
                Vec::from_iter(pair[0].iter().zip(&pair[1]).scan(0.0, |errors, (lower, upper)| {
                    *errors += upper - lower;
                    Some(*errors)
                }));
            let least = errors.iter().take(self.edges.len()).copied().fold(f64::INFINITY, f64::min);
            let mut good =
                self.edges.iter().zip(errors).filter(|&(_, errors)| errors <= least + 1e-12);
            let first = good.next().map_or(0.0, |(&edge, _)| edge);
            good.next_back().map_or(first, |(last, _)| 0.5 * (first + last))
        };
        self.shares.windows(2).map(best).collect()
    }
}

pub(super) fn entropy(shares: impl Iterator<Item = f64>) -> f64 {
    -shares.filter(|&share| share > 0.0).map(|share| share * libm::log2(share)).sum::<f64>()
}
