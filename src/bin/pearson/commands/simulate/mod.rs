mod job;

use crate::failure::Failure;
use crate::interrupt;
use crate::lists::{self, List};
use crate::options::{self, CELLS_HELP, CodeFamily, Distortion, Sensing, Targets};
use crate::parallel::Threads;
use crate::records::{OutputRecord, plain, record};
use crate::study::{ReportOptions, StudyPoint};
use crate::terminal;

use job::{Job, Stopping, Subject};
use pearson_codes::sim::{Channel, DetectorKind, MeasuredCells, SimError, WordSimulation};
use pearson_codes::storage::{Ecc, Effort, PageCodec};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A point without a limit on trials stops at these errors, which give a 95% interval of about ±20%, or after this
/// time.
const DEFAULT_ERRORS: u64 = 100;
const DEFAULT_TIME: Duration = Duration::from_secs(10);

/// Measure the error rates of codes and detectors
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("noise").required(true).multiple(true))]
#[command(
    after_help = "A LIST is numbers and ranges apart by commas: 0.1,0.15 or 14..20 or 0.1..0.2:0.025.

Examples:
  pearson simulate -q 8 -n 64 --snr 14..19 --detector pearson,threshold --gain 0.9..1.1
  pearson simulate -q 8 -n 64 --sigma 0.18 --parity 12,25 --ecc rs,ldpc --pages 1000"
)]
pub(crate) struct Simulate {
    /// Levels in a cell, from 2 to 256 [default: those of --targets]
    #[arg(short, value_name = "LIST", required_unless_present = "targets")]
    q: Option<List<usize>>,
    /// Cells in a word, from 2 to 65536
    #[arg(short, value_name = "LIST")]
    n: List<usize>,
    /// optimal, t:LEVELS (such as t:0,7), pilots, balanced or uncoded; repeat it to compare codes
    #[arg(long, default_value = "optimal")]
    code: Vec<CodeFamily>,
    /// Detectors, apart by commas [default: pearson; genie for uncoded]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = options::by_name(DetectorKind::ALL, DetectorKind::name))]
    detector: Vec<DetectorKind>,
    /// The words that `learned` and `adaptive` learn from at a time [default: a page's worth]
    #[arg(long, value_name = "WORDS", requires = "detector")]
    block: Option<usize>,
    /// Standard deviations of the Gaussian noise, in levels; with --cells, it is added to theirs
    #[arg(long, value_name = "LIST", group = "noise", allow_hyphen_values = true)]
    sigma: Option<List<f64>>,
    /// Signal-to-noise ratios in dB: −20·log10(sigma)
    #[arg(long, value_name = "LIST", group = "noise", conflicts_with_all = ["sigma", "cells"], allow_hyphen_values = true)]
    snr: Option<List<f64>>,
    #[arg(long, value_name = "TABLE", group = "noise", help = CELLS_HELP)]
    cells: Option<PathBuf>,
    /// The read times of --cells to replay [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "cells")]
    read_time: Vec<String>,
    #[command(flatten)]
    targets: Targets,
    #[command(flatten)]
    distortion: Distortion,
    /// The same seed gives the same counts; counts from different seeds can be merged
    #[arg(long, value_name = "K", default_value_t = 0)]
    seed: u64,
    /// Stop a point at so many words; alone, it runs exactly that many
    #[arg(long, value_name = "MAX", value_parser = lists::count)]
    words: Option<u64>,
    /// Stop a point when every detector has so many word errors [default without MAX: 100]
    #[arg(long, value_name = "COUNT", value_parser = lists::count)]
    errors: Option<u64>,
    /// Stop a point after so long [default without MAX: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// Simulate storage pages, not words, and stop a point at so many
    #[arg(long, value_name = "MAX", value_parser = lists::count, conflicts_with_all = ["words", "detector"])]
    pages: Option<Option<u64>>,
    /// With --pages: parity words for each 100 data words [default: 12]
    #[arg(long, alias = "parity-percent", value_name = "LIST", requires = "pages", conflicts_with_all = ["words", "detector"])]
    parity: Option<List<usize>>,
    /// With --pages: the parity's schemes, apart by commas [default: rs]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = options::by_name(Ecc::ALL, Ecc::name), requires = "pages", conflicts_with_all = ["words", "detector"])]
    ecc: Vec<Ecc>,
    /// With --pages: how hard a read tries [default: full]
    #[arg(long, value_parser = options::by_name(Effort::ALL, Effort::name), requires = "pages", conflicts_with_all = ["words", "detector"])]
    effort: Option<Effort>,
    /// With --pages: the bytes in a page [default: 4096]
    #[arg(long, alias = "payload-len", value_name = "BYTES", requires = "pages", conflicts_with_all = ["words", "detector"])]
    payload: Option<usize>,
    /// With --pages and --code uncoded: the reference cells of each level in a page [default: 32]
    #[arg(long, value_name = "COUNT", requires = "pages", conflicts_with_all = ["words", "detector"])]
    references: Option<usize>,
    #[command(flatten)]
    sensing: Sensing,
    #[command(flatten)]
    report: ReportOptions,
    #[command(flatten)]
    threads: Threads,
}

fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(lists::number(text.trim_end_matches('s'))?)
        .map_err(|error| error.to_string())
}

impl Simulate {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (jobs, trials) = (self.jobs()?, self.words.or(self.pages.flatten()));
        let stopping = Stopping {
            trials,
            errors: self.errors.or(trials.is_none().then_some(DEFAULT_ERRORS)),
            time: self.time.or(trials.is_none().then_some(DEFAULT_TIME)),
        };
        let mut report = self.report.begin(jobs.iter().flat_map(|job| &job.settings))?;
        interrupt::defer();
        let mut codes = job::LatestCode::default();
        for job in jobs.into_iter().take_while(|_| !interrupt::is_requested()) {
            let counts = job.run(&mut codes, self.seed, stopping, self.threads.count())?;
            for (setting, counts) in job.settings.into_iter().zip(counts) {
                report.add(StudyPoint { setting, seeds: vec![self.seed], counts })?;
            }
        }
        report.finish()
    }

    fn qs(&self) -> Vec<usize> {
        self.q.as_ref().map_or_else(
            || Vec::from_iter(self.targets.list().map(<[_]>::len)),
            |list| list.values.clone(),
        )
    }

    /// Every combination is set up first, so that a mistake shows before anything has run.
    fn jobs(&self) -> Result<Vec<Job>, Failure> {
        if self.block.is_some() && !self.detector.iter().any(|kind| kind.learns()) {
            return Err(Failure::usage("--block is for --detector learned and adaptive"));
        } else if self.references.is_some() && !self.code.contains(&CodeFamily::Uncoded) {
            return Err(Failure::usage("--references is for --code uncoded"));
        }
        let (channels, mut jobs) = (self.channels()?, Vec::new());
        let variants = [
            self.code.len(),
            self.detector.len(),
            self.ecc.len(),
            self.parity.as_ref().map_or(1, |list| list.values.len()),
        ];
        let points_each = variants
            .into_iter()
            .fold(channels.len(), |points, count| points.saturating_mul(count.max(1)));
        options::check_shapes(&self.qs(), &self.n.values, points_each)?;
        let codes = self
            .code
            .iter()
            .enumerate()
            .filter(|(index, code)| !self.code[..*index].contains(code));
        for (_, code) in codes {
            for (q, n) in
                self.qs().into_iter().flat_map(|q| self.n.values.iter().map(move |&n| (q, n)))
            {
                if self.pages.is_some() {
                    self.add_page_jobs(code, q, n, &channels, &mut jobs)?;
                } else {
                    self.add_word_jobs(code, q, n, &channels, &mut jobs)?;
                }
            }
        }
        let is_used = |kind: &&DetectorKind| {
            jobs.iter()
                .flat_map(|job| &job.settings)
                .any(|setting| setting["detector"] == kind.name())
        };
        match self.detector.iter().find(|kind| !is_used(kind)) {
            Some(kind) => {
                Err(Failure::Usage(format!("the detector `{kind}` suits none of the codes")))
            }
            None => Ok(jobs),
        }
    }

    fn add_word_jobs(
        &self,
        code: &CodeFamily,
        q: usize,
        n: usize,
        channels: &[(Channel, OutputRecord)],
        jobs: &mut Vec<Job>,
    ) -> Result<(), Failure> {
        let (scheme, mut kinds) = (code.scheme(q, n)?, Vec::new());
        let usual = [if *code == CodeFamily::Uncoded {
            DetectorKind::Genie
        } else {
            DetectorKind::Pearson
        }];
        for &kind in if self.detector.is_empty() { &usual[..] } else { &self.detector } {
            match WordSimulation::new(&scheme, &channels[0].0, &[kind]) {
                Err(error @ SimError::UnsuitableDetector { .. }) if self.code.len() > 1 => {
                    terminal::note(&format!("left out for {scheme}: {error}"))
                }
                Err(error) => return Err(Failure::Usage(format!("{scheme}: {error}"))),
                Ok(_) => kinds.extend((!kinds.contains(&kind)).then_some(kind)),
            }
        }
        let usual_block = || code.codebook(q, n).map(|book| PageCodec::usual_words(&book));
        let block = kinds
            .iter()
            .any(|kind| kind.learns())
            .then(|| self.block.map_or_else(usual_block, Ok))
            .transpose()?;
        if !kinds.is_empty() {
            let simulation = WordSimulation::new(&scheme, &channels[0].0, &kinds);
            simulation
                .and_then(|simulation| simulation.with_block(block.unwrap_or(1)))
                .map_err(Failure::usage)?;
        }
        for (channel, conditions) in channels.iter().filter(|_| !kinds.is_empty()) {
            let setting = |kind: &DetectorKind| {
                let mut code = record(
                    json!({ "code": scheme.to_string(), "q": q, "n": n, "detector": kind.name() }),
                );
                code.extend(
                    block.filter(|_| kind.learns()).map(|words| ("block".into(), words.into())),
                );
                code.into_iter().chain(conditions.clone()).collect()
            };
            let subject = Subject::Words { kinds: kinds.clone(), block: block.unwrap_or(1) };
            jobs.push(Job {
                code: (code.clone(), q, n),
                subject,
                channel: channel.clone(),
                settings: kinds.iter().map(setting).collect(),
            });
        }
        Ok(())
    }

    fn add_page_jobs(
        &self,
        code: &CodeFamily,
        q: usize,
        n: usize,
        channels: &[(Channel, OutputRecord)],
        jobs: &mut Vec<Job>,
    ) -> Result<(), Failure> {
        // Plain cells are those of the code `pilots`, without its pilots.
        let references = (*code == CodeFamily::Uncoded).then_some(self.references.unwrap_or(32));
        let shape = if references.is_some() {
            (CodeFamily::Pilots, q, n + 2)
        } else {
            (code.clone(), q, n)
        };
        let (book, payload) = (shape.0.codebook(q, shape.2)?, self.payload.unwrap_or(4096));
        let name =
            if references.is_some() { code.scheme(q, n)?.to_string() } else { book.to_string() };
        let parities = self.parity.as_ref().map_or(&[12][..], |list| &list.values);
        let is_wanted =
            |ecc: &&Ecc| self.ecc.contains(ecc) || self.ecc.is_empty() && **ecc == Ecc::default();
        let schemes = Ecc::ALL.iter().filter(is_wanted);
        for (&ecc, &parity) in
            schemes.flat_map(|ecc| parities.iter().map(move |parity| (ecc, parity)))
        {
            let builder = PageCodec::builder()
                .payload_len(payload)
                .parity_percent(parity)
                .ecc(ecc)
                .effort(self.effort.unwrap_or_default());
            let codec = builder.clone().codebook(&book).build().map_err(Failure::usage)?;
            let cells =
                job::pages(&codec, &channels[0].0, self.sensing, references)?.cells_per_page();
            for (channel, conditions) in channels {
                let mut setting = record(
                    json!({ "code": name, "q": q, "n": n, "parity": parity, "payload": payload, "cells_per_page": cells }),
                );
                if !self.ecc.is_empty() {
                    setting.shift_insert(3, "ecc".into(), ecc.name().into());
                }
                let effort = self.effort.filter(|&effort| effort != Effort::default());
                setting.extend(effort.map(|effort| ("effort".into(), effort.name().into())));
                setting.extend(references.map(|each| ("references".into(), each.into())));
                setting.extend(self.sensing.fields().into_iter().chain(conditions.clone()));
                let subject =
                    Subject::Pages { builder: builder.clone(), sensing: self.sensing, references };
                jobs.push(Job {
                    code: shape.clone(),
                    subject,
                    channel: channel.clone(),
                    settings: vec![setting],
                });
            }
        }
        Ok(())
    }

    /// Each channel, and the fields that describe it.
    fn channels(&self) -> Result<Vec<(Channel, OutputRecord)>, Failure> {
        let sigmas = self.sigma.as_ref().map_or(&[][..], |list| &list.values);
        let mut channels = Vec::new();
        if let Some(path) = &self.cells {
            let file = path.file_name().unwrap_or_default().to_string_lossy();
            for cells in self.measured(path)? {
                for &sigma in if sigmas.is_empty() { &[0.0] } else { sigmas } {
                    let mut fields =
                        record(json!({ "cells": file, "read_time": cells.read_time() }));
                    fields.extend(
                        self.targets
                            .list()
                            .map(|targets| ("targets".into(), plain(&targets.into()).into())),
                    );
                    fields
                        .extend(self.sigma.is_some().then(|| ("added_sigma".into(), sigma.into())));
                    channels.push((Channel::replay(&cells).with_added_sigma(sigma), None, fields));
                }
            }
        } else {
            let snrs = self
                .snr
                .iter()
                .flat_map(|list| &list.values)
                .map(|&snr| (libm::pow(10.0, -snr / 20.0), Some(snr)));
            let all = sigmas.iter().map(|&sigma| (sigma, None)).chain(snrs);
            channels.extend(
                all.map(|(sigma, snr)| (Channel::gaussian(sigma), snr, OutputRecord::new())),
            );
        }
        let describe =
            |(channel, snr, fields): (Result<Channel, SimError>, Option<f64>, OutputRecord)| {
                let channel = channel.map_err(Failure::usage)?;
                let sigma = channel.sigma();
                let mut conditions = record(
                    json!({ "sigma": sigma, "snr": snr.unwrap_or(-20.0 * libm::log10(sigma)) }),
                );
                conditions.extend(self.distortion.fields().into_iter().chain(fields));
                Ok((self.distortion.apply(channel)?, conditions))
            };
        channels.into_iter().map(describe).collect()
    }

    fn measured(&self, path: &Path) -> Result<Vec<MeasuredCells>, Failure> {
        self.report.check_apart_from(path)?;
        let times = self.targets.read_cells(path, &self.read_time)?;
        let levels = times[0].q();
        match self.qs().into_iter().find(|&q| q != levels) {
            Some(q) if self.targets.list().is_some() => {
                return Err(Failure::Usage(format!(
                    "--targets has {levels} different levels, but q is {q}"
                )));
            }
            _ if self.qs().iter().any(|&q| q < levels) => {
                terminal::note(&format!(
                    "{} has {levels} levels; only the lowest q are used",
                    path.display()
                ));
            }
            _ => {}
        }
        Ok(times)
    }
}
