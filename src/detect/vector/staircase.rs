//! The ways in which the levels can round when they are stretched or shrunk.

use crate::memory::{Fallible, push};
use alloc::vec::Vec;

/// Beyond so many levels, there are too many staircases to be of use.
pub(super) const MAX_LEVELS: usize = 16;

/// The function l ↦ ⌊slope·l + shift⌋ on the levels, for a slope from 0 to ½, less its value at 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Staircase {
    /// Bit l is set if it rises from level l − 1 to l.
    pub(super) rises: u16,
    /// No smaller slope gives it.
    pub(super) least_slope: f32,
}

/// All of them, by their least slope.
pub(super) fn staircases(q: usize) -> Fallible<Vec<Staircase>> {
    // They change only at fractions with a denominator below q, and those lie more than 1/q² apart.
    let (q, unit) = (q as i32, 2 * (q * q) as i32);
    let mut found = Vec::<Staircase>::new();
    for slope in (1..unit / 2).step_by(2) {
        for on_edge in 0..q {
            let height = |level: i32| (slope * (level - on_edge)).div_euclid(unit);
            let rises =
                (1..q).map(|level| ((height(level) - height(level - 1)) as u16) << level).sum();
            if found.iter().all(|known| known.rises != rises) {
                push(
                    &mut found,
                    Staircase { rises, least_slope: (slope - 2) as f32 / unit as f32 },
                )?;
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
                let height = |level: usize| (slope * level as f64 + shift) as u16;
                let rises: u16 =
                    (1..q).map(|level| (height(level) - height(level - 1)) << level).sum();
                let found = listed.iter().position(|known| known.rises == rises).unwrap();
                assert!(f64::from(listed[found].least_slope) <= slope);
                met.push(found);
            }
            assert!(listed.is_sorted_by_key(|known| known.least_slope));
            assert!((0..listed.len()).all(|index| met.contains(&index)));
        }
    }
}
