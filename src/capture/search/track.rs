//! The cells that a recording would hold under one clock, and the runs of pilots among them.

use super::comb::{CombShape, Combs, Peak};
use crate::Sample;
use crate::capture::aperture::Aperture;
use crate::capture::timing::Timing;
use crate::capture::window::Window;
use alloc::{collections::VecDeque, vec::Vec};

/// The cells in one clock recovery. Fewer lose a faint line; more delay the track, and need a steadier rate.
const RUN: usize = 2048;
/// The number of cells that are remembered, which must hold any page's parity.
const HISTORY: u64 = 1 << 17;

pub(super) struct Track {
    pub(super) rate: f64,
    /// The position up to which its line has been seen.
    pub(super) seen: f64,
    timing: Timing,
    /// The step from each cell to the next, or 0 if that is unknown.
    steps: Window<f64>,
    latest: Option<f64>,
    /// The first cell of each run, and its timing.
    runs: VecDeque<(u64, Timing)>,
    combs: Combs,
}

impl Track {
    pub(super) fn new(timing: Timing, seen: f64, shapes: &[CombShape]) -> Self {
        let (steps, runs, combs) = (Window::default(), VecDeque::new(), Combs::new(shapes));
        Self { rate: timing.clock.rate, seen, timing, steps, latest: None, runs, combs }
    }

    pub(super) fn position(&self) -> f64 {
        self.timing.clock.origin
    }

    /// Follows the cells as far as the samples before `until` allow, and returns the runs of pilots that have ended.
    pub(super) fn scan<S: Sample>(
        &mut self,
        window: &Window<S>,
        until: u64,
        is_end: bool,
    ) -> Vec<Peak> {
        self.steps.forget_before(self.steps.end().saturating_sub(HISTORY));
        self.runs.retain(|&(first, _)| first + RUN as u64 > self.steps.start());
        // A clock that is recovered may run a few cells further than expected.
        while self.timing.reach(if is_end { 0 } else { RUN + 8 }) < until as f64 {
            let (first, run) = (
                self.steps.end() + u64::from(self.latest.is_some()),
                self.timing.advance(window, RUN),
            );
            self.runs.push_back((first, self.timing.at(run.clock)));
            let values = Aperture::middle(&run).values(window, &run, false).into_iter();
            let steps = values.filter_map(|value| Some(value - self.latest.replace(value)?));
            self.steps.extend(&Vec::from_iter(
                steps.map(|step| if step.is_finite() { step } else { 0.0 }),
            ));
        }
        self.combs.scan(&self.steps, is_end)
    }

    /// Up to `count` steps, from the cell `first` on.
    pub(super) fn steps(&self, first: u64, count: usize) -> &[f64] {
        self.steps.get(first, count)
    }

    /// The timing that begins with a cell.
    pub(super) fn timing_at(&self, cell: u64) -> Option<Timing> {
        let (first, timing) = self.runs.iter().rfind(|&&(first, _)| first <= cell)?;
        Some(timing.at(timing.clock.from((cell - first) as f64)))
    }

    /// Whether the values before `end` look like independent cells. At a fraction of the true rate, a cell resembles
    /// its neighbours, and in a tone it resembles some more than others.
    pub(super) fn suits(&self, end: u64) -> bool {
        let steps = self.steps(end.saturating_sub(256), 256);
        let distance = |cells: usize| {
            steps.windows(4).map(|steps| steps[..cells].iter().sum::<f64>().abs()).sum::<f64>()
        };
        let distances = [1, 2, 3, 4].map(distance);
        distances.iter().all(|near| distances.iter().all(|far| *near > 0.6 * far))
    }
}
