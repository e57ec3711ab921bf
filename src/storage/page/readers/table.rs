//! The reader for pages whose words share their gain and offset, as in most memories. It fits a mixture of levels to
//! the histogram of the samples by expectation-maximisation, and reads through one table.

use super::learned::Lookups;
use super::reader::{Listed, Page, SampleReader, listed};
use super::shape::PageShape;
use crate::SimdLevel;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::soft::{Axis, CodeModels, Cuts, Table};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use core::ops::Range;

/// Words have their own drift if their means have this many times the variance that their cells explain. More wastes a
/// decode on drifting pages, and less denies the table to pages that need it. Test: `the_table_serves_both_schemes`.
const OWN_DRIFT: f32 = 2.0;
/// The table waits for its last turn if its σ is this many times that of the words fitted one by one, a sign of slight
/// drift. More wastes a decode on such pages, and less delays pages that the table would read.
const SLIGHT_DRIFT: f32 = 1.25;
/// The words' σ for which that comparison holds. Below it the reads may be hard, and above it σ is underestimated.
const TELLING: Range<f32> = 0.1..0.25;
/// The steps of expectation-maximisation. Fewer fit the levels worse, and more take time but read no more pages.
const STEPS: usize = 4;
/// The prior share of stuck cells. More weakens every LLR, and less trusts stuck cells for longer.
/// Test: `stuck_cells_and_hard_reads_lose_no_page`.
const STUCK: f32 = 0.01;

#[derive(Clone, Debug)]
pub(super) struct SharedDrift {
    codes: CodeModels,
    table: Scratch<Table>,
    lookups: Lookups,
}

impl SharedDrift {
    #[inline(never)]
    pub(super) fn listed(shape: &PageShape) -> Listed {
        listed(Self {
            codes: shape.codes()?,
            table: Scratch::default(),
            lookups: Lookups::new(shape.layout, STUCK),
        })
    }

    /// Whether the words' means scatter no more than shared drift explains. It tests the median, to ignore ruined
    /// words.
    fn seems_shared(&self, evidence: &Evidence) -> bool {
        let (n, [mean, variance]) = (self.lookups.layout.n, self.table.moments());
        let (mut near, mut all) = (0, 0);
        for word in (0..evidence.words.len()).filter(|&word| evidence.words[word] == Trust::Sound) {
            let excess = evidence.bins.sum(word * n..(word + 1) * n) as f32 - n as f32 * mean;
            (near, all) = (
                near + usize::from(excess * excess < 0.455 * OWN_DRIFT * n as f32 * variance),
                all + 1,
            );
        }
        // 0.455 is the median of χ² with one degree of freedom. The 8 is slack for pages of few words.
        2 * near + 8 >= all
    }
}

impl SampleReader for SharedDrift {
    fn way(&self) -> ReadBy {
        ReadBy::Learned
    }

    fn bins(&self) -> usize {
        Axis::fine_points(self.lookups.layout.top + 1) / 2
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        let bins = self.bins();
        self.table.reserve([self.lookups.layout.top + 1, bins], reservation);
        self.lookups.reserve(&self.codes, bins, reservation);
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        let (q, n) = (self.lookups.layout.top + 1, self.lookups.layout.n);
        // With under q²/2 cells the quantiles err by most of a level, and fitting them takes longer than detection.
        let can_wait = turn == Turn::First && !page.is_unequal && 2 * page.samples.count() < q * q;
        if can_wait || page.has_own_drift {
            return false;
        }
        for (word, trust) in evidence.words.iter_mut().enumerate() {
            *trust = if page.samples.is_flat(word * n..(word + 1) * n) {
                Trust::Erased
            } else {
                Trust::Sound
            };
        }
        let is_sound = |word: usize| evidence.words[word] == Trust::Sound;
        let sizes = [q, n, self.bins()];
        let ends = self.table.bin(page.samples, sizes, &is_sound, &mut evidence.bins, page.work);
        if ends.is_none() || !self.seems_shared(evidence) {
            page.has_own_drift = true;
            return false;
        }
        self.table.start(&self.codes, Cuts::InGaps, page.work);
        self.table.improve(SimdLevel::default(), &self.codes, STEPS, page.work);
        self.table.normalise();
        let by_words = page.median_noise;
        if turn == Turn::First
            && TELLING.contains(&by_words)
            && self.table.noise(&self.codes) > SLIGHT_DRIFT * by_words
        {
            return false;
        }
        self.lookups.read(&self.table, &self.codes, evidence, page.work);
        true
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        &mut self.lookups
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        Some(self.lookups.blur(&self.table, &self.codes, work))
    }
}
