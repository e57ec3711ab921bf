//! The ways in which the levels can round when they are stretched or shrunk.

use crate::memory::{Fallible, push};
use alloc::vec::Vec;

/// The greatest q for which staircases are listed. Beyond it there are too many to try, and the sweep certifies alone.
pub(super) const MAX_LEVELS: usize = 16;

/// The function l ↦ ⌊slope·l + shift⌋ on the levels, for a slope from 0 to ½, less its value at 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Staircase {
    rises: [u8; MAX_LEVELS / 2],
    height: u8,
    /// A lower bound on the slopes that give this staircase.
    pub(super) least_slope: f32,
}

impl Staircase {
    /// The levels l at which it is higher than at l − 1, from the top down.
    #[inline(always)]
    pub(super) fn rises(&self) -> &[u8] {
        &self.rises[..usize::from(self.height)]
    }
}

/// All staircases on q levels, sorted by their least slope.
pub(super) fn staircases(q: usize) -> Fallible<Vec<Staircase>> {
    // Staircases change only at fractions with a denominator below q, and those lie more than 1/q² apart.
    let (q, unit) = (q as i32, 2 * (q * q) as i32);
    let mut found = Vec::<Staircase>::new();
    for slope in (1..unit / 2).step_by(2) {
        for on_edge in 0..q {
            let height = |level: i32| (slope * (level - on_edge)).div_euclid(unit);
            let least_slope = (slope - 2) as f32 / unit as f32;
            let mut new = Staircase { rises: [0; MAX_LEVELS / 2], height: 0, least_slope };
            for level in (1..q).rev().filter(|&level| height(level) > height(level - 1)) {
                new.rises[usize::from(new.height)] = level as u8;
                new.height += 1;
            }
            if found.iter().all(|known| known.rises != new.rises) {
                push(&mut found, new)?;
            }
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_support::Random;

    #[test]
    fn every_slope_and_shift_gives_a_listed_staircase() {
        let mut random = Random::new(1);
        for q in 2..=MAX_LEVELS {
            let (listed, mut met) = (staircases(q).unwrap(), Vec::new());
            for _ in 0..100_000 {
                let (slope, shift) = (random.uniform(0.0..0.5), random.uniform(0.0..1.0));
                let height = |level: u8| (slope * f64::from(level) + shift) as u8;
                let rises = (1..q as u8).rev().filter(|&level| height(level) > height(level - 1));
                let rises = Vec::from_iter(rises);
                let found = listed.iter().position(|known| known.rises() == rises).unwrap();
                assert!(f64::from(listed[found].least_slope) <= slope);
                met.push(found);
            }
            assert!(listed.is_sorted_by_key(|known| known.least_slope));
            assert!((0..listed.len()).all(|index| met.contains(&index)));
        }
    }
}
