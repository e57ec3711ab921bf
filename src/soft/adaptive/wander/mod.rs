//! An offset and a gain that move from cell to cell. A beam search finds the levels, and a smoother then takes
//! out what the other cells say of each one's offset and gain.

mod beam;
mod levers;
mod tracker;

use super::density::learn_levels;
use super::series::{known, mean, subtract_means, variance};
use crate::interrupt;
use crate::soft::drift::Learner;
use beam::{Beam, Winner};
use levers::{Levers, NOISE};
use tracker::{LEAST_GAIN, Speed, WanderTrack};

/// The beam's speed. A faster one adds noise, and a slower one cannot follow a sine of half a level with a period of
/// 100 cells, as in `memory::pages_read_through_memory_in_full`.
const FAST: Speed = Speed([0.2, 0.07]);
/// The smoother takes whichever of these speeds best predicts the first cells.
const SPEEDS: [Speed; 4] = [FAST, Speed([0.1, 0.05]), Speed([0.04, 0.015]), Speed([0.01, 0.004])];
/// The number of those cells. Fewer choose a speed by chance, and more take longer.
const JUDGING_CELLS: usize = 4096;
/// The cells that the beam first runs through backwards, so as to start in lock. Fewer may not lock; more take longer.
const TRIAL_CELLS: usize = 768;
/// The cap on an error's pull on the smoother, in levels. Higher heeds wild cells; lower lags behind fast wander.
const MOST_PULL: f32 = 1.0;
/// The cap on a lever. Higher lets a wild cell make the gain's filter unstable; lower clips real levels.
const LONGEST_LEVER: f32 = 2.5;
/// The cells whose mean is the first guess at their offset. Fewer take data for offset; more average the wander away.
const ROUGH_BLOCK: usize = 32;

pub(super) struct Wander {
    /// The mean and the standard deviation of all cells, in levels.
    centre: f32,
    radius: f32,
    /// The number of levels in a unit of the samples.
    pub(super) scale: f32,
    first: WanderTrack,
    /// The standard deviations of the offset, in levels, and of the gain, as a share of it.
    pub(super) sizes: [f32; 2],
}

impl Wander {
    /// Writes the place of each cell's likeliest level, unless no track is found.
    #[inline(never)]
    pub(super) fn start(
        learner: &mut Learner,
        samples: &[f32],
        places: &mut [f32],
    ) -> Option<Self> {
        places.copy_from_slice(samples);
        subtract_means(places, ROUGH_BLOCK);
        let deviation = libm::sqrtf(variance(places));
        learn_levels(learner, places)?;
        let (levels, shares) = (&learner.table.levels, &learner.codes.shares);
        let (equal, learned) =
            learner.work.shared.numbers(2 * shares.len()).split_at_mut(shares.len());
        let candidates =
            [Some(Levers::equal(shares, equal)), Levers::learned(levels, shares, learned)];
        let trials = candidates.iter().flatten().map(|levers| {
            let (beam, scale) =
                (Beam { levers, speed: FAST }, libm::hypotf(levers.radius, NOISE) / deviation);
            (try_backwards(&beam, &samples[..samples.len().min(TRIAL_CELLS)], scale), beam, scale)
        });
        let (outcome, beam, scale) = trials.min_by(|a, b| a.0.nats.total_cmp(&b.0.nats))?;
        let first = outcome.track.slowed(-1.0);
        let decide = &mut |cell, level| places[cell] = beam.levers.place(level);
        beam.run(&[first], &mut samples.iter().map(|sample| scale * sample), decide);
        Some(Self {
            centre: beam.levers.centre,
            radius: beam.levers.radius,
            scale,
            first,
            sizes: [0.0; 2],
        })
    }

    /// Adds to each place what is left of its sample, once the other cells have told its offset and gain.
    ///
    /// The filter's errors, filtered once more backwards, are a Kalman smoother's residuals over the share
    /// `unexplained`. A cell pulls the smoother a quarter as far as it pulls the filter, and that is undone.
    pub(super) fn smooth(&mut self, samples: &[f32], places: &mut [f32], errors: &mut [f32]) {
        let first = &samples[..samples.len().min(JUDGING_CELLS)];
        let misfits = SPEEDS.map(|speed| (self.filter(speed, first, places, errors).0, speed));
        let speed = misfits.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or(&misfits[0]).1;
        self.sizes = self.filter(speed, samples, places, errors).1;

        let (mut track, share) = (WanderTrack::default(), speed.unexplained());
        for (place, &error) in places.iter_mut().zip(&*errors).rev() {
            let residual = track.error(error, self.lever(*place));
            track = track.after(known(residual), self.lever(*place), speed);
            *place += residual * share / (0.75 + 0.25 * share);
        }
    }

    fn lever(&self, place: f32) -> f32 {
        known((place - self.centre) / self.radius).clamp(-LONGEST_LEVER, LONGEST_LEVER)
    }

    /// Writes each sample's error in levels. Returns the sum of their squares, and the sizes of the wander.
    fn filter(
        &self,
        speed: Speed,
        samples: &[f32],
        places: &[f32],
        errors: &mut [f32],
    ) -> (f64, [f32; 2]) {
        let (mut track, mut misfit, mut sums, radius) = (
            self.first.slowed((speed.0[0] / FAST.0[0]) * (speed.0[0] / FAST.0[0])),
            0.0,
            [[0.0; 2]; 2],
            self.radius,
        );
        for (cell, ((sample, &place), error)) in samples.iter().zip(places).zip(errors).enumerate()
        {
            interrupt::poll_at(cell, 1);
            let own = track.error(self.scale * sample, self.lever(place));
            *error = own / (track.gain / radius).max(LEAST_GAIN);
            misfit += f64::from(known(*error * *error).min(1.0));
            for ([sum, squares], value) in
                sums.iter_mut().zip([track.offset, track.gain].map(f64::from))
            {
                (*sum, *squares) = (*sum + value, *squares + value * value);
            }
            track = track.after(known(own).clamp(-MOST_PULL, MOST_PULL), self.lever(place), speed);
        }
        let (cells, mean_gain) = (samples.len() as f64, (sums[1][0] / samples.len() as f64) as f32);
        // A filter passes about the share α of its errors' variance on to its track.
        let [offset, gain] = [0, 1].map(|index| {
            let [sum, squares] = sums[index].map(|total| total / cells);
            let variance =
                (squares - sum * sum) as f32 * (radius / mean_gain) * (radius / mean_gain);
            libm::sqrtf((variance - speed.0[index] * (misfit / cells) as f32).max(0.0))
        });
        (misfit, [known(offset), known(gain / radius)])
    }
}

/// Starts from a grid of offsets and gains around the rough ones.
fn try_backwards(beam: &Beam, samples: &[f32], scale: f32) -> Winner {
    let end = &samples[samples.len().saturating_sub(ROUGH_BLOCK)..];
    let starts: [WanderTrack; 25] = core::array::from_fn(|index| WanderTrack {
        offset: scale * mean(end) + 0.375 * ((index / 5) as f32 - 2.0),
        gain: beam.levers.radius * (1.0 + 0.08 * ((index % 5) as f32 - 2.0)),
        slopes: [0.0; 2],
    });
    let outcome =
        beam.run(&starts, &mut samples.iter().rev().map(|sample| scale * sample), &mut |_, _| {});
    Winner { nats: outcome.nats - libm::logf(scale), ..outcome }
}
