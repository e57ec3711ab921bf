//! The attempts at reading a page. The checksum judges each, so the cheapest that can succeed goes first.

use super::reading::Reading;
use super::report::{PageReport, ReadBy};
use crate::Sample;
use crate::storage::PageError;
use crate::storage::ecc::{Correction, Ecc, Ldpc, Parity};

/// LDPC parity that fails this share of its checks looks like none, and may be Reed–Solomon's.
const LOOKS_RANDOM: f32 = 0.4;

/// How hard a read tries before it gives a page up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Only the detector's guess, which needs nearly equal levels, and at most 10 LDPC iterations.
    Quick,
    /// Also learned levels, and at most 150 iterations. Like `Quick`, it leaves out exact detection,
    /// whose time depends on the samples, so the codec's parameters alone bound a read's time.
    Bounded,
    /// Also exact detection, and at most 960 iterations.
    #[default]
    Full,
}

impl Effort {
    /// Every effort, the least first.
    pub const ALL: &'static [Self] = &[Self::Quick, Self::Bounded, Self::Full];

    /// The name in lower case, such as `bounded`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Quick => "quick",
            Self::Bounded => "bounded",
            Self::Full => "full",
        }
    }

    fn allows(self, read_by: ReadBy) -> bool {
        match read_by {
            ReadBy::Guess => true,
            ReadBy::Learned => self != Self::Quick,
            ReadBy::Exact => self == Self::Full,
        }
    }

    /// The iterations of one LDPC decoding, and how often it may be repeated with other beliefs.
    fn iterations_and_retries(self) -> (usize, usize) {
        match self {
            Self::Quick => (10, 0),
            Self::Bounded => (25, 2),
            Self::Full => (80, 3),
        }
    }
}

/// Ranks and checks data words. `None` means that they are not what was written.
pub(super) type Judge<'a> = dyn FnMut(&[u8]) -> Option<Result<(), PageError>> + 'a;

pub(super) struct Ladder<'a> {
    pub(super) reading: &'a mut Reading,
    pub(super) parity: &'a mut Parity,
    pub(super) judge: &'a mut Judge<'a>,
    pub(super) effort: Effort,
}

/// The cells corrected and the margin, or why the page, though intact, is refused.
type Repair = Result<(usize, f64), PageError>;

impl Ladder<'_> {
    pub(super) fn climb<S: Sample>(mut self, samples: &[S]) -> Result<PageReport, PageError> {
        let is_unequal = self.reading.begin(samples) && self.effort.allows(ReadBy::Learned);
        let mut rungs = [ReadBy::Guess, ReadBy::Exact, ReadBy::Learned];
        rungs.rotate_right(is_unequal.into());
        for rung in 0..rungs.len() {
            let read_by = rungs[rung];
            match read_by {
                _ if !self.effort.allows(read_by) => continue,
                ReadBy::Guess => self.reading.guess(samples, rung == 0),
                ReadBy::Exact => self.reading.detect_exactly(samples),
                ReadBy::Learned => self.reading.learn(samples),
            }
            if let Some(outcome) = self.attempt(read_by) {
                return outcome;
            }
            if rung == 0 && self.reading.is_blank(samples) {
                return Err(PageError::Blank);
            }
            if rung == 0 && !is_unequal && self.reading.prefers_learning() {
                rungs.swap(1, 2);
            }
        }
        Err(PageError::Uncorrectable)
    }

    /// Tries each scheme that the codec knows on the cells as they have been read.
    fn attempt(&mut self, read_by: ReadBy) -> Option<Result<PageReport, PageError>> {
        let failures = self.parity.ldpc.as_mut().map(|ldpc| ldpc.load(self.reading.cells()));
        let schemes: &[Ecc] = match failures {
            None => &[Ecc::ReedSolomon],
            Some(LOOKS_RANDOM..) => &[Ecc::ReedSolomon, Ecc::Ldpc],
            Some(_) => &[Ecc::Ldpc, Ecc::ReedSolomon],
        };
        schemes.iter().find_map(|&ecc| {
            let (repair, words_erased) = match ecc {
                Ecc::ReedSolomon => self.by_reed_solomon(read_by)?,
                Ecc::Ldpc => by_ldpc(
                    self.parity.ldpc.as_mut()?,
                    self.reading,
                    self.judge,
                    read_by,
                    self.effort,
                )?,
            };
            let noise = self.reading.noise();
            Some(repair.map(|(cells_corrected, margin)| PageReport {
                cells_corrected,
                words_erased,
                noise,
                margin,
                read_by,
                ecc,
            }))
        })
    }

    /// Also returns the number of erased words.
    fn by_reed_solomon(&mut self, read_by: ReadBy) -> Option<(Repair, usize)> {
        // A bad fit may be one wild cell in a sound word.
        let may_trust = read_by != ReadBy::Guess || self.effort == Effort::Quick;
        let trusts_bad_fits = [false, true]
            .into_iter()
            .take(1 + usize::from(may_trust && self.reading.has_bad_fits()));
        trusts_bad_fits.into_iter().find_map(|trusts| {
            let words_erased = self.reading.list_erasures(trusts);
            let correction = self.parity.correct(self.reading.cells(), self.reading.erasures());
            Some((judged(correction, self.judge)?, words_erased))
        })
    }
}

fn by_ldpc(
    ldpc: &mut Ldpc,
    reading: &mut Reading,
    judge: &mut Judge,
    read_by: ReadBy,
    effort: Effort,
) -> Option<(Repair, usize)> {
    let mut words_erased = reading.list_erasures(false);
    if read_by == ReadBy::Learned {
        reading.ratios(|first, ratios| ldpc.believe_ratios(first, ratios));
    } else {
        ldpc.believe_residuals(reading.cells(), reading.residuals(), reading.noise() as f32);
    }
    reading.erasures().iter().for_each(|cells| ldpc.erase(cells));
    let (iterations, retries) = effort.iterations_and_retries();
    for retry in 0..=retries {
        if let Some(repair) = judged(ldpc.decode(iterations), judge) {
            return Some((repair, words_erased));
        }
        if retry < retries {
            words_erased += ldpc.reconsider()?;
        }
    }
    None
}

fn judged(correction: Option<Correction>, judge: &mut Judge) -> Option<Repair> {
    let Correction { words, cells, margin } = correction?;
    Some(judge(words)?.map(|()| (cells, margin)))
}
