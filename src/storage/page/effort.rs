//! How hard a read tries, and so which readers a program needs.

use super::reading::Reading;
use crate::detect::AnySamples;
use core::fmt;

/// How hard a read tries before it gives a page up.
///
/// Where words have only a few cells, anything less than `Full` may refuse even a clean page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Only the detector's guess, which needs nearly equal levels, and a few LDPC iterations.
    Quick,
    /// Also learned levels, and more iterations. Like `Quick`, it leaves out exact detection,
    /// whose time depends on the samples, so the codec's parameters alone bound a read's time.
    Bounded,
    /// Also exact detection, and as many iterations as can help.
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

    #[inline(always)]
    pub(super) fn means(self) -> Means {
        let quick = Means {
            learn: None,
            settle_doubts: None,
            detect_exactly: None,
            iterations: 10,
            retries: 0,
        };
        match self {
            Self::Quick => quick,
            Self::Bounded => Means {
                learn: Some(Reading::learn_in_bounded_time),
                iterations: 25,
                retries: 2,
                ..quick
            },
            Self::Full => Means {
                learn: Some(Reading::learn),
                settle_doubts: Some(Reading::settle_doubts),
                detect_exactly: Some(Reading::detect_exactly),
                iterations: 80,
                retries: 3,
            },
        }
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

type Rereading = fn(&mut Reading, &dyn AnySamples);

/// What an effort allows. The readers are pointers, so that a program links only those that it names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Means {
    pub(super) learn: Option<Rereading>,
    pub(super) settle_doubts: Option<Rereading>,
    pub(super) detect_exactly: Option<Rereading>,
    /// The iterations of one LDPC decoding, and how often it may be repeated with other beliefs.
    pub(super) iterations: usize,
    pub(super) retries: usize,
}
