//! The clocks that a search follows at one time.

use super::comb::CombShape;
use super::options::Search;
use super::rates::Rates;
use super::track::Track;
use crate::Sample;
use crate::capture::clock::{Clock, LEAST_RATE, PULL};
use crate::capture::timing::Timing;
use crate::capture::window::Window;
use alloc::vec::Vec;

/// The cells for which a track outlives the start of the last spectrum that showed its line. Fewer drop a faint clock
/// before its parity words come; more spend time on false tracks.
const PATIENCE: f64 = 40_000.0;
/// The most tracks at one time. More cost time; with fewer, false lines can crowd out the true one.
const MOST_TRACKS: usize = 24;

pub(super) struct Tracks {
    pub(super) all: Vec<Track>,
    shapes: Vec<CombShape>,
    /// The watch for spectral lines; `None` if the rate is known, or no pilots are sought.
    rates: Option<Rates>,
}

impl Tracks {
    /// Rates that are too low to show a line are followed from the start, in each phase.
    pub(super) fn new(search: &Search, shapes: Vec<CombShape>) -> Self {
        let (skip, mut all) = (search.known.skip(), Vec::new());
        let given = if search.knows_rate { &[search.known.rate()][..] } else { &[1.0, 2.0] };
        for &rate in given.iter().filter(|_| !shapes.is_empty()) {
            let timings = match search.known.with_rate(rate) {
                Ok(capture) if rate < LEAST_RATE => {
                    let phases = (0..rate.ceil() as u64).map(|phase| skip.saturating_add(phase));
                    phases.map(|skip| Timing::of(capture.with_skip(skip))).collect()
                }
                _ => Vec::from([Timing::free(Clock { origin: skip as f64, rate })]),
            };
            all.extend(
                timings.into_iter().map(|timing| Track::new(timing, f64::INFINITY, &shapes)),
            );
        }
        let rates = (!search.knows_rate && !shapes.is_empty()).then(|| Rates::new(skip));
        Self { all, shapes, rates }
    }

    /// Begins a track for each new line in the samples before `until`, and ends those whose line has gone.
    pub(super) fn renew<S: Sample>(&mut self, window: &Window<S>, until: u64, is_end: bool) {
        self.all.retain(|track| track.position() < track.seen + PATIENCE * track.rate);
        for line in self.rates.iter_mut().flat_map(|rates| rates.scan(window, until, is_end)) {
            let is_same = |track: &&mut Track| (track.rate / line.rate - 1.0).abs() < 0.6 * PULL;
            let has_room = self.all.len() < MOST_TRACKS;
            match self.all.iter_mut().find(is_same) {
                Some(track) => track.seen = track.seen.max(line.origin),
                None if has_room => {
                    self.all.push(Track::new(Timing::free(line), line.origin, &self.shapes))
                }
                None => {}
            }
        }
    }
}
