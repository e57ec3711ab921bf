//! One table for the whole page, whose words share their gain and offset. Most memories read this way.

use super::learned::Lookups;
use super::reader::{Page, SampleReader};
use super::{Listed, PageShape, listed};
use crate::SimdLevel;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::soft::{Axis, CodeModels, Cuts, Table};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use core::ops::Range;

/// Words do not share their drift if their means vary so many times more than their cells explain.
const OWN_DRIFT: f32 = 2.0;
/// A slighter drift shows if the table's noise is so many times that of the words, each fitted by itself.
/// Below this range theirs is that of hard reads, and above it they understate it too much.
const SLIGHT_DRIFT: f32 = 1.25;
const TELLING: Range<f32> = 0.1..0.25;
/// Of expectation-maximisation. More read no more pages.
const STEPS: usize = 4;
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

    /// Compares the median word, so that a few ruined ones do not count.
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
        // Half of a Gaussian's squares lie below 0.455 of its variance. Few words get some slack.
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
        // Where chance moves the quantiles by most of a level, sorting them out takes longer than detection.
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
