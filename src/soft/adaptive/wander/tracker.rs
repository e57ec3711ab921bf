//! An α–β filter on offset and gain: the steady state of a Kalman filter for two slopes that walk at random.

/// The least gain, as a share of the usual one. Lower lets a track collapse; higher cannot follow a deep fade.
pub(super) const LEAST_GAIN: f32 = 0.3;

/// A sample is `offset + gain · lever`, where a cell's *lever* is its place in deviations from the mean of all.
#[derive(Clone, Copy, Default)]
pub(super) struct WanderTrack {
    pub(super) offset: f32,
    pub(super) gain: f32,
    /// The changes of offset and of gain from cell to cell.
    pub(super) slopes: [f32; 2],
}

/// The shares α of an error that go into the offset and into the gain.
#[derive(Clone, Copy)]
pub(super) struct Speed(pub(super) [f32; 2]);

impl Speed {
    /// The noise's share of the variance of an error.
    pub(super) fn unexplained(self) -> f32 {
        1.0 - self.0[0] - self.0[1]
    }
}

impl WanderTrack {
    #[inline(always)]
    pub(super) fn error(&self, sample: f32, lever: f32) -> f32 {
        sample - self.offset - self.gain * lever
    }

    /// The prediction for the next cell.
    #[inline(always)]
    pub(super) fn after(&self, error: f32, lever: f32, Speed([offset, gain]): Speed) -> Self {
        // Kalman's gains have β = α²/(2 − α).
        let slope = |alpha: f32| alpha * alpha / (2.0 - alpha) * error;
        let slopes = [self.slopes[0] + slope(offset), self.slopes[1] + slope(gain) * lever];
        Self {
            offset: self.offset + offset * error + slopes[0],
            gain: self.gain + gain * error * lever + slopes[1],
            slopes,
        }
    }

    /// The track with its gain stopped at `gain`, if it has fallen below that.
    #[inline(always)]
    pub(super) fn at_least(self, gain: f32) -> Self {
        if self.gain < gain { Self { gain, slopes: [self.slopes[0], 0.0], ..self } } else { self }
    }

    /// The track with its slopes times `factor`. A factor of −1 reverses its direction in time.
    pub(super) fn slowed(self, factor: f32) -> Self {
        Self { slopes: self.slopes.map(|slope| factor * slope), ..self }
    }
}
