//! A clock that is kept in step from one run of cells to the next.
//!
//! Where a cell is said to last for a whole number of samples, that may be exactly so, as with a shared clock or in a
//! simulation. Such a clock stays *rigid*, just where it was put, until the edges are seen to drift against it.

use super::clock::{Clock, Recovered};
use super::window::Window;
use crate::Sample;
use crate::storage::stream::Capture;

/// A rigid clock is given up once the edges have drifted by `MOST_DRIFT` cells and `ERRORS` standard errors. Less gives
/// up exact clocks by chance; more lets cells take their neighbours' samples. See the unit test
/// `a_whole_rate_stays_where_it_was_put_until_the_edges_drift`.
pub(super) const MOST_DRIFT: f64 = 0.08;
const ERRORS: f64 = 5.0;
/// The share of a cell by which a filter is assumed to delay the edges. It decides which edge begins the first cell:
/// less numbers late edges a cell off, and more does so to early ones.
const USUAL_DELAY: f64 = 0.1;
/// The furthest, in cells, that edges may lie from a rigid clock's and still be used. More risks taking those of the
/// next cell; less forgoes the smooth aperture.
const MOST_LAG: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// The clock, whose cell 0 is the next cell.
    pub(super) clock: Clock,
    nominal: f64,
    is_rigid: bool,
    /// The samples by which the edges follow the clock's, once they have been seen.
    lag: Option<f64>,
    /// The number of cells that went by before any edges were seen.
    unseen: f64,
}

/// Some cells, and where they lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) cells: usize,
    pub(super) clock: Clock,
    pub(super) is_rigid: bool,
    /// The clock of their edges, if that is known.
    pub(super) edges: Option<Clock>,
}

impl Timing {
    pub(super) fn of(capture: Capture) -> Self {
        let clock = Clock { origin: capture.skip() as f64, rate: capture.rate() };
        Self { is_rigid: clock.rate.fract() == 0.0, lag: None, ..Self::free(clock) }
    }

    pub(super) fn free(clock: Clock) -> Self {
        Self { clock, nominal: clock.rate, is_rigid: false, lag: Some(0.0), unseen: 0.0 }
    }

    /// This timing with another clock.
    pub(super) fn at(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// The position up to which [`advance`](Self::advance) looks at the samples, for a run of `cells`.
    pub(super) fn reach(&self, cells: usize) -> f64 {
        self.clock.at(cells as f64)
    }

    /// Takes the next run of `cells`. Where they show no edges, the clock runs on as it was.
    pub(super) fn advance<S: Sample>(&mut self, window: &Window<S>, cells: usize) -> Run {
        let (count, Clock { origin, rate }) = (cells as f64, self.clock);
        let lag = self.lag.unwrap_or(USUAL_DELAY * rate);
        let found = self.recover(window, [count, lag / rate]);
        if let Some(found @ Recovered { clock: edges, error }) = found {
            // A stated clock may be exact. One that was recovered earlier has only grown worse since.
            let likeliest =
                if self.lag.is_none() { self.clock.drawn_to(found, count) } else { edges };
            let gained = core::mem::take(&mut self.unseen) * (edges.rate - rate);
            let lag = *self.lag.get_or_insert(edges.origin - origin - gained);
            let drift = [0.0, count].map(|cell| (edges.at(cell) - self.clock.at(cell) - lag).abs());
            self.is_rigid &= drift[0].max(drift[1]) < rate * MOST_DRIFT.max(ERRORS * error);
            if !self.is_rigid {
                (self.clock, self.lag) = (likeliest, Some(0.0));
            }
        }
        let is_near = |edges: &Clock| (edges.origin - self.clock.origin).abs() < MOST_LAG * rate;
        let edges = if self.is_rigid {
            found.map(|found| found.clock).filter(is_near)
        } else {
            Some(self.clock)
        };
        let run = Run { cells, clock: self.clock, is_rigid: self.is_rigid, edges };
        self.clock = self.clock.from(count);
        self.unseen += if self.lag.is_none() { count } else { 0.0 };
        run
    }

    /// The clock of the next `cells`, numbered so that the first edge lies nearest to `lag`, a share of a cell.
    fn recover<S: Sample>(&self, window: &Window<S>, [cells, lag]: [f64; 2]) -> Option<Recovered> {
        let found = self.clock.recover(window, [cells, 0.0], self.nominal)?;
        let gained = self.unseen * (found.clock.rate - self.clock.rate);
        let slip = ((self.clock.at(lag) + gained - found.clock.origin) / found.clock.rate).round();
        Some(Recovered { clock: found.clock.from(slip), ..found })
    }

    /// The run of `cells` that ends where this timing begins.
    pub(super) fn before(&self, cells: usize) -> Run {
        let clock = self.clock.from(-(cells as f64));
        Run { cells, clock, is_rigid: self.is_rigid, edges: (!self.is_rigid).then_some(clock) }
    }

    /// The capture that begins `cells` earlier, at the rate of those cells, or `None` if that is before `earliest`.
    pub(super) fn back<S: Sample>(
        &self,
        window: &Window<S>,
        cells: usize,
        earliest: u64,
    ) -> Option<Capture> {
        let (count, expected) = (cells as f64, self.clock.from(-(cells as f64)));
        let found =
            expected.recover(window, [count, count], self.nominal).filter(|_| !self.is_rigid);
        let Clock { origin, rate } = found.map_or(expected, |found| found.clock);
        // A cell at the very start may have lost some of its samples.
        (origin > earliest as f64 - 0.5 * rate).then_some(())?;
        let is_whole = (rate - rate.round()).abs() * count < 0.5 * MOST_DRIFT * rate;
        let rate = if is_whole { rate.round() } else { (1e5 * rate).round() / 1e5 };
        let capture = Capture::default().with_skip((origin.round() as u64).max(earliest));
        capture.with_rate(rate.min(1024.0)).ok()
    }
}

impl Run {
    /// The position up to which its values depend on the samples.
    pub(super) fn reach(&self) -> f64 {
        let interpolated =
            self.edges.filter(|_| !self.is_rigid).map(|edges| edges.at(self.cells as f64) + 2.0);
        interpolated.unwrap_or(self.clock.at(self.cells as f64))
    }

    /// The number of cells that lie at least half before `end`. A filter's delay may have cut off the rest of the last.
    pub(super) fn cells_before(&self, end: u64) -> usize {
        (((end as f64 - self.clock.origin) / self.clock.rate).round() as usize).min(self.cells)
    }
}
