//! From measured cells to the targets and the parity that carry the most bits. `docs/design.md` has the method.

mod choice;
mod evidence;
mod result;
mod trials;

pub use result::{Design, Plan};

use super::{Limits, MeasuredCells, PageCounts, SimError};
use crate::storage::{Ecc, PageCodec, PageCodecBuilder};
use crate::{Codebook, Error};
use core::ops::ControlFlow::{self, Continue};
use evidence::{DesignEvidence, FEWEST_READS};
use std::{format, vec::Vec};
use trials::{Trials, Watcher};

/// The pages on which candidates are compared; only the leader then reads all that the loss rate needs. More would slow
/// every bisection, and fewer would let more leaders fail that long confirmation.
const PAGES_TO_COMPARE: u64 = 120;
/// The equivocation, in bits a cell, beyond which no greater q is tried. A higher limit spends time on candidates that
/// need much parity, and a lower one may miss the best q.
const MOST_DOUBT: f64 = 1.0;

/// Chooses the number of levels, the targets to write them at, and the parity, for cells that have been measured.
///
/// ```
/// use pearson_codes::sim::{Designer, MeasuredCells};
///
/// let tlc = MeasuredCells::published("tlc_nand").unwrap();
/// let design = Designer::new(&tlc[4..])?.with_loss(0.05)?.run(1)?;
/// assert!(design.best.q() == 8 && design.best.bits_per_cell() > 2.8);
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Designer {
    times: Vec<MeasuredCells>,
    builder: PageCodecBuilder,
    q: Option<usize>,
    n: usize,
    loss_rate: f64,
    limits: Limits,
}

impl Designer {
    /// For a design that holds at each of these read times of one table. By default its pages have 4,096 bytes, words
    /// of 64 cells and LDPC parity, and at most one in 1,000 is lost.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if there is no read time.
    pub fn new(times: &[MeasuredCells]) -> Result<Self, SimError> {
        Error::check_range("read times", times.len(), 1, usize::MAX)?;
        let builder = PageCodec::builder().ecc(Ecc::Ldpc);
        Ok(Self {
            times: times.to_vec(),
            builder,
            q: None,
            n: 64,
            loss_rate: 1e-3,
            limits: Limits::default(),
        })
    }

    /// The share of the pages that may be lost. Showing that takes 3 / `loss_rate` pages for each read time.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless it is from 10⁻⁹ to ½.
    pub fn with_loss(self, loss_rate: f64) -> Result<Self, SimError> {
        SimError::check(
            "the loss rate",
            loss_rate,
            (1e-9..=0.5).contains(&loss_rate),
            "from 1e-9 to 0.5",
        )?;
        Ok(Self { loss_rate, ..self })
    }

    /// Fixes the number of levels.
    #[must_use]
    pub fn with_q(self, q: usize) -> Self {
        Self { q: Some(q), ..self }
    }

    /// Sets the cells in a word.
    #[must_use]
    pub fn with_n(self, n: usize) -> Self {
        Self { n, ..self }
    }

    /// Sets the bytes in a page.
    #[must_use]
    pub fn with_payload_len(self, bytes: usize) -> Self {
        Self { builder: self.builder.payload_len(bytes), ..self }
    }

    /// Sets the parity scheme.
    #[must_use]
    pub fn with_ecc(self, ecc: Ecc) -> Self {
        Self { builder: self.builder.ecc(ecc), ..self }
    }

    /// As [`Limits::with_threads`]. The design does not depend on it.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { limits: self.limits.with_threads(threads), ..self }
    }

    /// Finds the design. The seed divides the addresses, and draws the pages.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] if there are too few reads, or the cells carry too little for any page to read.
    /// [`SimError::Codec`] if the page's parameters are impossible.
    pub fn run(&self, seed: u64) -> Result<Design, SimError> {
        self.run_with_progress(seed, |_, _| Continue(()))
    }

    /// As [`run`](Self::run). `progress` often sees the codec that is being tried and its counts, and may end the
    /// search, which then gives the best so far.
    ///
    /// # Errors
    ///
    /// Also [`SimError::Measurements`] if it is ended before any page has read.
    pub fn run_with_progress(
        &self,
        seed: u64,
        mut progress: impl FnMut(&PageCodec, &PageCounts) -> ControlFlow<()>,
    ) -> Result<Design, SimError> {
        let refusal = |problem| SimError::Measurements { problem };
        let book = Codebook::optimal(self.q.unwrap_or(2), self.n)?;
        self.builder.clone().codebook(&book).parity_percent(100).build()?;
        let evidence = DesignEvidence::new(&self.times, seed).ok_or_else(|| {
            refusal(format!(
                "there are too few reads: two targets need {FEWEST_READS} each, at every read time"
            ))
        })?;
        if let Some(q) = self.q.filter(|&q| q > evidence.targets.len()) {
            return Err(refusal(format!(
                "{} targets have enough reads, but {q} are needed",
                evidence.targets.len()
            )));
        }
        let mut chosen = self.candidates(&evidence, seed, |q| {
            choice::best(&evidence.to_choose, &evidence.places, q)
        })?;
        let mut flow = self.settle(&mut chosen, &mut progress);
        let mut equal = Vec::new();
        if flow.is_continue() {
            equal =
                self.candidates(&evidence, seed, |q| choice::equally_spaced(&evidence.places, q))?;
            // What has been found of the same targets is not found again.
            for own in &mut equal {
                if let Some(same) = chosen.iter().find(|other| other.levels == own.levels) {
                    own.clone_from(same);
                }
            }
            flow = self.settle(&mut equal, &mut progress);
        }
        let best = |candidates: &[Trials]| candidates.get(leader(candidates)?)?.plan();
        let equally_spaced = best(&equal);
        let plans = [equally_spaced.clone().filter(|_| flow.is_continue()), best(&chosen)]
            .into_iter()
            .flatten();
        let best = plans.max_by(|a, b| a.bits_per_cell().total_cmp(&b.bits_per_cell())).ok_or_else(|| {
            let most = chosen.iter().map(|trials| trials.capacity).fold(0.0, f64::max);
            refusal(match flow {
                Continue(()) => format!("they carry too little: at most {most:.2} bits a cell, and pages are lost even with 100% parity"),
                _ => "the design was stopped before any page had read".into(),
            })
        })?;
        Ok(Design {
            best,
            equally_spaced,
            is_confirmed_on_other_cells: evidence.is_divided,
            is_complete: flow.is_continue(),
            caveats: evidence.caveats.clone(),
        })
    }

    /// A candidate for each q that is worth trying, with the likeliest winner first.
    fn candidates<'a>(
        &self,
        evidence: &'a DesignEvidence,
        seed: u64,
        choose: impl Fn(usize) -> Vec<usize>,
    ) -> Result<Vec<Trials<'a>>, Error> {
        let is_round = |q: &usize| *q <= 16 || q.is_multiple_of(q.next_power_of_two() / 8);
        let is_wanted = |q: &usize| {
            self.q.map_or(is_round(q) || *q == evidence.targets.len(), |fixed| fixed == *q)
        };
        let mut candidates = Vec::new();
        for q in (2..=evidence.targets.len()).filter(is_wanted) {
            let (levels, book) = (choose(q), Codebook::optimal(q, self.n)?);
            let trials = Trials::new(evidence, levels, &self.builder, &book, (seed, self.limits));
            let is_last = trials.doubt() > MOST_DOUBT;
            candidates.push(trials);
            if is_last {
                break;
            }
        }
        // Parity costs about twice the equivocation, and the capacity has allowed for it once.
        let promise = |trials: &Trials| trials.capacity - trials.doubt();
        candidates.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        Ok(candidates)
    }

    /// Goes on until the leader has read all its pages, and no other candidate can pass it.
    fn settle(&self, candidates: &mut [Trials], watch: &mut Watcher) -> ControlFlow<()> {
        // If none of 3 / p pages is lost, the rate is below p with a confidence of 95%.
        let pages = (3.0 / self.loss_rate).ceil() as u64;
        loop {
            for index in 0..candidates.len() {
                let rival = candidates.iter().map(Trials::bits_held).fold(0.0, f64::max);
                candidates[index].search(rival, PAGES_TO_COMPARE.min(pages), watch)?;
            }
            match leader(candidates).map(|index| &mut candidates[index]) {
                Some(leader) if leader.pages_held() < pages => leader.confirm(pages, watch)?,
                _ => return Continue(()),
            }
        }
    }
}

fn leader(candidates: &[Trials]) -> Option<usize> {
    let holding = (0..candidates.len()).filter(|&index| candidates[index].bits_held() > 0.0);
    holding.max_by(|&a, &b| candidates[a].bits_held().total_cmp(&candidates[b].bits_held()))
}
