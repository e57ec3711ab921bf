//! The levels as a track sees them.

use crate::soft::table::Levels;

/// The noise, in levels, that the usual level is taken to have. Against the Jacobian, more favours a smaller gain.
pub(super) const NOISE: f32 = 0.22;

#[derive(Clone, Copy, Default)]
pub(super) struct Lever {
    /// The level's place, in deviations from the mean of all cells.
    pub(super) length: f32,
    /// The usual level's variance over this one's, but at most 1.
    pub(super) weight: f32,
    /// What that width costs each cell of the level.
    pub(super) nats: f32,
}

pub(super) struct Levers {
    all: [Lever; 256],
    q: usize,
    /// The mean and the standard deviation of all cells, in levels.
    pub(super) centre: f32,
    pub(super) radius: f32,
}

impl Levers {
    pub(super) fn equal(shares: &[f32]) -> Self {
        Self::new(shares, |level| (level as f32, 1.0))
    }

    /// From levels that wander has blurred, if they are clearly unequal all the same.
    pub(super) fn learned(levels: &Levels, shares: &[f32]) -> Option<Self> {
        (0..).zip(levels.iter()).any(|(at, level)| (level.place - at as f32).abs() > 0.2).then(
            || {
                let mut variances = [0.0; 256];
                let variances = &mut variances[..levels.len()];
                variances
                    .iter_mut()
                    .zip(levels.iter())
                    .for_each(|(own, level)| *own = level.width * level.width);
                let usual =
                    *variances.select_nth_unstable_by((levels.len() - 1) / 2, f32::total_cmp).1;
                Self::new(shares, |level| {
                    let excess = (levels[level].width * levels[level].width - usual).max(0.0);
                    (levels[level].place, NOISE * NOISE / (NOISE * NOISE + excess))
                })
            },
        )
    }

    fn new(shares: &[f32], place_and_weight: impl Fn(usize) -> (f32, f32)) -> Self {
        let places =
            || shares.iter().enumerate().map(|(level, share)| (share, place_and_weight(level).0));
        let centre: f32 = places().map(|(share, place)| share * place).sum();
        let radius = libm::sqrtf(
            places().map(|(share, place)| share * (place - centre) * (place - centre)).sum(),
        );
        let mut all = [Lever::default(); 256];
        for (level, lever) in all[..shares.len()].iter_mut().enumerate() {
            let (place, weight) = place_and_weight(level);
            *lever = Lever {
                length: (place - centre) / radius,
                weight,
                nats: -0.5 * libm::logf(weight),
            };
        }
        Self { all, q: shares.len(), centre, radius }
    }

    #[inline(always)]
    pub(super) fn of(&self, level: u8) -> Lever {
        self.all[usize::from(level)]
    }

    pub(super) fn place(&self, level: u8) -> f32 {
        self.centre + self.radius * self.of(level).length
    }

    /// The two levels that a length lies between, or is nearest to.
    #[inline(always)]
    pub(super) fn around(&self, length: f32) -> [u8; 2] {
        let below = self.all[1..self.q - 1].partition_point(|lever| lever.length < length) as u8;
        [below, below + 1]
    }
}
