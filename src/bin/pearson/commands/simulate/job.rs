//! One run, and its progress.

use crate::failure::Failure;
use crate::options::{CodeFamily, Sensing};
use crate::records::OutputRecord;
use crate::study::PointCounts;
use crate::{interrupt, terminal};
use pearson_codes::Codebook;
use pearson_codes::sim::{Channel, DetectorKind, Limits, PageSimulation, Scheme, WordSimulation};
use pearson_codes::storage::{PageCodec, PageCodecBuilder};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// The polls for which a run is awaited after Ctrl-C, 0.3 s in all. More would delay the exit, and fewer would lose the
/// counts of more runs that are in a slow word.
const POLLS_AFTER_INTERRUPT: u32 = 15;

/// One simulation to run. It holds no tables, so that many can wait their turn.
pub(super) struct Job {
    /// The code's family, q and n.
    pub(super) code: (CodeFamily, usize, usize),
    pub(super) subject: Subject,
    pub(super) channel: Channel,
    /// The setting of each point that the job gives.
    pub(super) settings: Vec<OutputRecord>,
}

pub(super) enum Subject {
    Words { kinds: Vec<DetectorKind>, block: usize },
    Pages { builder: PageCodecBuilder, sensing: Sensing, references: Option<usize> },
}

#[derive(Clone, Copy)]
pub(super) struct Stopping {
    pub(super) trials: Option<u64>,
    pub(super) errors: Option<u64>,
    pub(super) time: Option<Duration>,
}

/// The latest codebook, kept so that neighbouring jobs share its tables.
#[derive(Default)]
pub(super) struct LatestCode(Option<((CodeFamily, usize, usize), Codebook)>);

impl LatestCode {
    fn get(&mut self, wanted: &(CodeFamily, usize, usize)) -> Result<&Codebook, Failure> {
        let book = match self.0.take().filter(|latest| latest.0 == *wanted) {
            Some((_, book)) => book,
            None => wanted.0.codebook(wanted.1, wanted.2)?,
        };
        Ok(&self.0.insert((wanted.clone(), book)).1)
    }
}

pub(super) fn pages(
    codec: &PageCodec,
    channel: &Channel,
    sensing: Sensing,
    references: Option<usize>,
) -> Result<PageSimulation, Failure> {
    let simulation = sensing.simulation(codec, channel).map_err(Failure::usage)?;
    references
        .into_iter()
        .try_fold(simulation, PageSimulation::with_references)
        .map_err(Failure::usage)
}

impl Job {
    /// The counts of each point, or none if an interrupt could not wait for them.
    pub(super) fn run(
        &self,
        codes: &mut LatestCode,
        seed: u64,
        stopping: Stopping,
        threads: usize,
    ) -> Result<Vec<PointCounts>, Failure> {
        let (limits, progress) = (stopping.limits().with_threads(threads), stopping.progress());
        let (tell, outcome) = mpsc::channel();
        match &self.subject {
            Subject::Words { kinds, block } => {
                let scheme = match &self.code {
                    (code @ CodeFamily::Uncoded, q, n) => code.scheme(*q, *n)?,
                    code => Scheme::from(codes.get(code)?),
                };
                let simulation = WordSimulation::new(&scheme, &self.channel, kinds);
                let simulation = simulation
                    .and_then(|simulation| simulation.with_block(*block))
                    .map_err(Failure::usage)?;
                thread::spawn(move || {
                    let counts = simulation.run_with_progress(seed, &limits, |counts| {
                        progress(
                            "words",
                            counts[0].words,
                            counts.iter().map(|counts| counts.word_errors).min().unwrap_or(0),
                        )
                    });
                    tell.send(counts.into_iter().map(PointCounts::Words).collect())
                })
            }
            Subject::Pages { builder, sensing, references } => {
                let codec = builder
                    .clone()
                    .codebook(codes.get(&self.code)?)
                    .build()
                    .map_err(Failure::usage)?;
                let simulation = pages(&codec, &self.channel, *sensing, *references)?;
                thread::spawn(move || {
                    let counts = simulation.run_with_progress(seed, &limits, |counts| {
                        progress("pages", counts.pages, counts.pages_lost)
                    });
                    tell.send(vec![PointCounts::Pages(counts)])
                })
            }
        };
        let mut polls = 0;
        let counts = loop {
            polls += u32::from(interrupt::is_requested());
            match outcome.recv_timeout(interrupt::POLL) {
                Err(RecvTimeoutError::Timeout) if polls < POLLS_AFTER_INTERRUPT => {}
                Err(RecvTimeoutError::Timeout) => break Vec::new(),
                counts => break counts.expect("a simulation has panicked"),
            }
        };
        terminal::end_progress();
        Ok(counts)
    }
}

impl Stopping {
    fn limits(self) -> Limits {
        let limits = self.trials.into_iter().fold(Limits::default(), Limits::with_trials);
        let limits = self.errors.into_iter().fold(limits, Limits::with_errors);
        self.time.into_iter().fold(limits, Limits::with_time)
    }

    /// A callback that shows the trials done and how many were wrong, and ends the run at Ctrl-C.
    fn progress(self) -> impl Fn(&str, u64, u64) -> ControlFlow<()> {
        let (bar, start) =
            (terminal::progress(Some(1000), "{bar:30} {elapsed} {wide_msg}"), Instant::now());
        move |noun, done, wrong| {
            let share = |part: u64, whole: Option<u64>| {
                whole.map_or(0.0, |whole| part as f64 / whole as f64)
            };
            let by_time = self.time.map_or(0.0, |time| start.elapsed().div_duration_f64(time));
            bar.set_position(
                (1000.0 * by_time.max(share(done, self.trials)).max(share(wrong, self.errors)))
                    as u64,
            );
            bar.set_message(format!("{wrong} wrong in {done} {noun}"));
            if interrupt::is_requested() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }
}
