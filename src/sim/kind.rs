use crate::names::by_name;

/// A way to read a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DetectorKind {
    /// Exact minimum Pearson distance detection.
    Pearson,
    /// Thresholds halfway between the levels, at gain 1 and offset 0.
    Threshold,
    /// Thresholds halfway between the levels, at each word's true gain and offset.
    Genie,
    /// Thresholds scaled by the two pilots of a [`pilots`](crate::Codebook::pilots) code.
    Pilots,
    /// Thresholds scaled so that the lowest sample is level 0 and the highest q − 1.
    MinMax,
    /// Starts as `MinMax`, then refits gain and offset and slices again until nothing changes.
    KMeans,
    /// [`SoftDetector`](crate::SoftDetector), which learns the levels from a block of words.
    Learned,
    /// Thresholds that were each set for the fewest errors, at the first read time of measured cells.
    Calibrated,
    /// Thresholds set for the fewest errors at the time that is being read. No fixed thresholds do better.
    Recalibrated,
    /// As `Learned`, after it has [taken out](crate::SoftDetector::with_adaptive) what memory it finds in the channel.
    Adaptive,
}

impl DetectorKind {
    /// Every kind.
    pub const ALL: &'static [Self] = &[
        Self::Pearson,
        Self::Threshold,
        Self::Genie,
        Self::Pilots,
        Self::MinMax,
        Self::KMeans,
        Self::Learned,
        Self::Calibrated,
        Self::Recalibrated,
        Self::Adaptive,
    ];

    /// The name on the command line, such as `min-max`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Pearson => "pearson",
            Self::Threshold => "threshold",
            Self::Genie => "genie",
            Self::Pilots => "pilots",
            Self::MinMax => "min-max",
            Self::KMeans => "k-means",
            Self::Learned => "learned",
            Self::Calibrated => "calibrated",
            Self::Recalibrated => "recalibrated",
            Self::Adaptive => "adaptive",
        }
    }

    /// Whether it learns from a [block](super::WordSimulation::with_block) of words.
    #[must_use]
    pub fn learns(self) -> bool {
        matches!(self, Self::Learned | Self::Adaptive)
    }
}

by_name!(DetectorKind, "detector");
