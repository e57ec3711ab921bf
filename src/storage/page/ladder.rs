//! The attempts at reading a page. The checksum judges each, so the cheapest that can succeed goes first.

use super::effort::Means;
use super::reading::Reading;
use super::report::{PageReport, ReadBy};
use crate::Sample;
use crate::storage::PageError;
use crate::storage::ecc::{Correction, Ecc, Ldpc, Parity};

/// LDPC parity that fails this share of its checks looks like none, and may be Reed–Solomon's.
const LOOKS_RANDOM: f32 = 0.4;

/// Ranks and checks data words. `None` means that they are not what was written.
pub(super) type Judge<'a> = dyn FnMut(&[u8]) -> Option<Result<(), PageError>> + 'a;

pub(super) struct Ladder<'a> {
    pub(super) reading: &'a mut Reading,
    pub(super) parity: &'a mut Parity,
    pub(super) judge: &'a mut Judge<'a>,
    pub(super) means: Means,
}

/// Corrects the cells as they have been read. It is a pointer for the reason that [`Means`] has.
pub(super) type Attempt = fn(&mut Ladder, ReadBy) -> Option<Result<PageReport, PageError>>;

/// The cells corrected and the margin, or why the page, though intact, is refused.
type Repair = Result<(usize, f64), PageError>;

impl Ladder<'_> {
    pub(super) fn climb<S: Sample>(
        mut self,
        samples: &[S],
        attempt: Attempt,
    ) -> Result<PageReport, PageError> {
        let Means { learn, settle_doubts, detect_exactly, .. } = self.means;
        let is_unequal = self.reading.begin(samples);
        let mut rungs = [ReadBy::Guess, ReadBy::Exact, ReadBy::Learned];
        if is_unequal {
            rungs = [ReadBy::Learned, ReadBy::Guess, ReadBy::Exact];
        }
        for rung in 0..rungs.len() {
            let read_by = rungs[rung];
            match (read_by, detect_exactly, learn) {
                (ReadBy::Guess, ..) => {
                    self.reading.guess(samples, rung == 0);
                    settle_doubts.iter().for_each(|settle| settle(self.reading, &samples));
                }
                (ReadBy::Exact, Some(read), _) | (ReadBy::Learned, _, Some(read)) => {
                    read(self.reading, &samples)
                }
                _ => continue,
            }
            if let Some(outcome) = attempt(&mut self, read_by) {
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

    pub(super) fn attempt_reed_solomon(
        ladder: &mut Ladder,
        read_by: ReadBy,
    ) -> Option<Result<PageReport, PageError>> {
        ladder.by_reed_solomon(read_by).map(|found| ladder.report(found, read_by, Ecc::ReedSolomon))
    }

    pub(super) fn attempt_either(
        ladder: &mut Ladder,
        read_by: ReadBy,
    ) -> Option<Result<PageReport, PageError>> {
        let failures = ladder.parity.ldpc.as_mut().map(|ldpc| ldpc.load(ladder.reading.cells()));
        let mut schemes = [Ecc::Ldpc, Ecc::ReedSolomon];
        if failures >= Some(LOOKS_RANDOM) {
            schemes.reverse();
        }
        schemes.into_iter().find_map(|ecc| {
            let found = match ecc {
                Ecc::ReedSolomon => ladder.by_reed_solomon(read_by),
                Ecc::Ldpc => by_ldpc(
                    ladder.parity.ldpc.as_deref_mut()?,
                    ladder.reading,
                    ladder.judge,
                    read_by,
                    ladder.means,
                ),
            };
            Some(ladder.report(found?, read_by, ecc))
        })
    }

    fn report(
        &self,
        (repair, words_erased): (Repair, usize),
        read_by: ReadBy,
        ecc: Ecc,
    ) -> Result<PageReport, PageError> {
        let noise = self.reading.noise();
        repair.map(|(cells_corrected, margin)| PageReport {
            cells_corrected,
            words_erased,
            noise,
            margin,
            read_by,
            ecc,
        })
    }

    /// Also returns the number of erased words.
    fn by_reed_solomon(&mut self, read_by: ReadBy) -> Option<(Repair, usize)> {
        // A bad fit may be one wild cell in a sound word.
        let may_trust = read_by != ReadBy::Guess || self.means.learn.is_none();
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
    Means { iterations, retries, .. }: Means,
) -> Option<(Repair, usize)> {
    let mut words_erased = reading.list_erasures(false);
    if read_by == ReadBy::Learned {
        reading.ratios(|first, ratios| ldpc.believe_ratios(first, ratios));
    } else {
        ldpc.believe_residuals(reading.cells(), reading.residuals(), reading.noise() as f32);
    }
    reading.erasures().iter().for_each(|cells| ldpc.erase(cells));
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
