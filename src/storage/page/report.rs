use crate::ChannelMemory;
use crate::storage::ecc::Ecc;

/// How a successful read went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PageReport {
    /// Cells whose symbol the parity changed, those of erased words included.
    pub cells_corrected: usize,
    /// Words that were flat, not finite or badly fitting, and were treated as unknown.
    pub words_erased: usize,
    /// The noise's estimated standard deviation, in levels, over the other words.
    pub noise: f64,
    /// The share of correcting power that is left: 1 if nothing was wrong, 0 at the brink. For
    /// Reed–Solomon it is that of the page's worst codeword. For LDPC it comes from the errors that were
    /// found, and is ½ at about 0.84 of the noise that a page stands. A parity that corrects nothing has a margin of 0.
    pub margin: f64,
    /// How the samples were read.
    pub read_by: ReadBy,
    /// The scheme that the page was written with, or the codec's own if no parity word is left to tell.
    pub ecc: Ecc,
    /// The thresholds that a [`ThresholdReader`](crate::storage::ThresholdReader) applied. For samples it is 0.
    pub thresholds: usize,
    /// The sensings (reads of the chip) that those thresholds took.
    pub sensings: usize,
    /// What was taken out of the samples, if they were read by [`ReadBy::Adaptive`].
    pub memory: ChannelMemory,
}

/// A way to read a page's samples. A read tries one after another until the checksum holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReadBy {
    /// The detector's uncertified guess, which takes the levels for equally spaced.
    Guess,
    /// Exact detection of every word.
    Exact,
    /// Levels learned from the page itself, as by [`SoftDetector`](crate::SoftDetector).
    Learned,
    /// The caller's own likelihoods, through [`read_likelihoods`](super::PageCodec::read_likelihoods).
    Likelihoods,
    /// Learned levels, after the [`memory`](PageReport::memory) of the channel was taken out.
    Adaptive,
}

impl ReadBy {
    /// The name in lower case, such as `learned`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Guess => "guess",
            Self::Exact => "exact",
            Self::Learned => "learned",
            Self::Likelihoods => "likelihoods",
            Self::Adaptive => "adaptive",
        }
    }
}

impl core::fmt::Display for ReadBy {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.pad(self.name())
    }
}
