//! Cells that hold one level, whatever is written.

use crate::names::by_name;
use crate::sim::random::Random;

/// The level that a stuck cell reads as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StuckAt {
    /// The lowest or the highest, each half the time.
    #[default]
    Ends,
    /// Level 0.
    Lowest,
    /// Level q − 1.
    Highest,
    /// Any level, all equally often.
    Any,
}

impl StuckAt {
    /// Every kind.
    pub const ALL: &'static [Self] = &[Self::Ends, Self::Lowest, Self::Highest, Self::Any];

    /// The name in lower case, such as `ends`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Ends => "ends",
            Self::Lowest => "lowest",
            Self::Highest => "highest",
            Self::Any => "any",
        }
    }

    pub(super) fn draw(self, q: usize, random: &mut Random) -> u8 {
        (match self {
            Self::Ends => random.below(2) * (q - 1),
            Self::Lowest => 0,
            Self::Highest => q - 1,
            Self::Any => random.below(q),
        }) as u8
    }
}

by_name!(StuckAt, "stuck_at");
