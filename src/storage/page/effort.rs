//! How hard a read tries.

use crate::names::by_name;
use crate::storage::ecc::Budget;

/// How hard a read tries before it gives a page up.
///
/// A page without noise reads at every effort.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// The detector's guess, one table learned from the page, and a few LDPC iterations. It takes the
    /// least memory, and needs no double precision.
    Quick,
    /// Also unequal levels under each word's own drift, and more iterations. Like `Quick`, it leaves out exact detection,
    /// whose time depends on the samples, so the codec's parameters alone bound a read's time.
    Bounded,
    /// Also exact detection, [channels with memory](crate::ChannelMemory), and the most LDPC iterations.
    #[default]
    Full,
}

impl Effort {
    /// Every effort, the least first.
    pub const ALL: &'static [Self] = &[Self::Quick, Self::Bounded, Self::Full];

    /// The name in lower case, such as `bounded`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Quick => "quick",
            Self::Bounded => "bounded",
            Self::Full => "full",
        }
    }

    /// More iterations, patience and retries read noisier pages, and make a hopeless page take longer.
    /// Tests: `less_effort_reads_less`, `less_effort_costs_little_noise_margin`.
    pub(super) fn budget(self) -> Budget {
        match self {
            Self::Quick => Budget { iterations: 10, patience: 3, retries: 0, is_compact: true },
            Self::Bounded => Budget { iterations: 25, patience: 8, retries: 2, is_compact: false },
            Self::Full => Budget { iterations: 80, patience: 8, retries: 3, is_compact: false },
        }
    }
}

by_name!(Effort, "effort");
