//! What a failed read tells its caller.

use core::fmt;

/// The σ, in levels, above which the levels run together and the estimate is only a lower bound. If larger, a hopeless
/// page with strong parity passes for clean. If smaller, sound estimates are printed as "at least".
/// Test: `strong_parity_does_not_make_a_hopeless_page_look_clean`.
pub(super) const SATURATED: f32 = 0.38;

/// What a failed read saw. [`PageCodec::diagnosis`](super::PageCodec::diagnosis) gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The likeliest cause.
    pub finding: Finding,
    /// The deviation, in levels, of Gaussian noise that would blur the levels as much as they are. It
    /// reads low where they have run together, and shows nothing of stuck cells or hard reads.
    pub noise: f64,
    /// The Gaussian noise at which pages with this parity begin to be lost.
    pub noise_limit: f64,
    /// Words that are flat, not finite or badly fitting.
    pub words_erased: usize,
}

/// The likeliest cause of a failed read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Finding {
    /// The samples show one level and no other, as cells do that were never programmed.
    Erased,
    /// The levels are clear, so the page was probably written with other parameters.
    Clean,
    /// The noise is near or beyond what the parity stands.
    Noisy,
    /// Too many words or cells are flat, missing or far from every level.
    Ruined,
}

impl Finding {
    /// The name in lower case, such as `erased`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Erased => "erased",
            Self::Clean => "clean",
            Self::Noisy => "noisy",
            Self::Ruined => "ruined",
        }
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { noise, noise_limit, words_erased, .. } = self;
        match self.finding {
            Finding::Erased => f.write_str("the cells look erased"),
            Finding::Clean => f.write_str(
                "the cells look clean, so the parameters probably differ from the writer's, \
                unless cells are stuck or were read hard",
            ),
            Finding::Noisy => write!(
                f,
                "the noise is {} {noise:.2} levels, and this parity stands about {noise_limit:.2}",
                if *noise > SATURATED.into() { "at least" } else { "about" }
            ),
            Finding::Ruined => write!(
                f,
                "too many cells are flat, missing or far from every level, with {words_erased} of the words wholly lost"
            ),
        }
    }
}
