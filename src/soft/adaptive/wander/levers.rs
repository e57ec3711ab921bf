//! The levels as a track sees them.

use crate::soft::table::Levels;

/// The noise assumed of the usual level, in levels. More favours too small a gain, and less too large a one.
pub(super) const NOISE: f32 = 0.22;

/// A level's *lever*, which is its place in deviations from the mean of all cells; its *weight*, which is the usual
/// level's variance over its own, but at most 1; and −½ ln weight, which such a width costs each of its cells.
pub(super) type LeverEntry = [f32; 3];

pub(super) struct Levers<'a> {
    all: &'a [LeverEntry],
    /// The mean and the standard deviation of all cells, in levels.
    pub(super) centre: f32,
    pub(super) radius: f32,
}

impl<'a> Levers<'a> {
    pub(super) fn equal(shares: &[f32], room: &'a mut [LeverEntry]) -> Self {
        Self::new(shares, room, |level| (level as f32, 1.0))
    }

    /// The levers of levels that wander has blurred, or `None` unless those are clearly unequal all the same.
    pub(super) fn learned(
        levels: &Levels,
        shares: &[f32],
        room: &'a mut [LeverEntry],
    ) -> Option<Self> {
        (0..).zip(levels.iter()).find(|&(at, level)| (level.place - at as f32).abs() > 0.2)?;
        let variance = |level: usize| levels[level].width * levels[level].width;
        let variances = &mut room.as_flattened_mut()[..levels.len()];
        variances.iter_mut().enumerate().for_each(|(level, own)| *own = variance(level));
        let usual = *variances.select_nth_unstable_by((levels.len() - 1) / 2, f32::total_cmp).1;
        Some(Self::new(shares, room, |level| {
            let excess = (variance(level) - usual).max(0.0);
            (levels[level].place, NOISE * NOISE / (NOISE * NOISE + excess))
        }))
    }

    fn new(
        shares: &[f32],
        all: &'a mut [LeverEntry],
        place_and_weight: impl Fn(usize) -> (f32, f32),
    ) -> Self {
        let places =
            || shares.iter().enumerate().map(|(level, share)| (share, place_and_weight(level).0));
        let centre: f32 = places().map(|(share, place)| share * place).sum();
        let radius = libm::sqrtf(
            places().map(|(share, place)| share * (place - centre) * (place - centre)).sum(),
        );
        for (level, entry) in all.iter_mut().enumerate() {
            let (place, weight) = place_and_weight(level);
            *entry = [(place - centre) / radius, weight, -0.5 * libm::logf(weight)];
        }
        Self { all, centre, radius }
    }

    #[inline(always)]
    pub(super) fn of(&self, level: u8) -> LeverEntry {
        self.all[usize::from(level)]
    }

    pub(super) fn place(&self, level: u8) -> f32 {
        let [lever, ..] = self.of(level);
        self.centre + self.radius * lever
    }

    /// The two levels that a lever lies between, or is nearest to.
    #[inline(always)]
    pub(super) fn around(&self, lever: f32) -> [u8; 2] {
        let below = self.all[1..self.all.len() - 1].partition_point(|&[own, ..]| own < lever) as u8;
        [below, below + 1]
    }
}
