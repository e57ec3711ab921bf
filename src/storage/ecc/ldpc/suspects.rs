//! Words that look sound but are not: another word altogether, or one that is off by a level.

use super::channel::Channel;
use super::mapping::Mapping;
use crate::soft::median;
use alloc::vec::Vec;

/// A word is suspect if the checks contradict it so many deviations more than the median word.
const DEVIATIONS: f64 = 3.0;
/// And by this share, which matters where nearly all words are flawless.
const LEAST_EXCESS: f64 = 0.02;
/// The deviation of a Gaussian over the median distance from its median.
const PER_MEDIAN_DISTANCE: f64 = 1.48;

#[derive(Default)]
pub(super) struct Suspects {
    /// How strongly the checks vote for 0, and for 1, on each bit in the code's order. The two are kept
    /// apart, or bits with few checks would look worse than the others.
    pub(super) votes: Vec<[u8; 2]>,
    /// The same in the page's order.
    gathered: Vec<[u8; 2]>,
    /// For each word, the share of those votes that is against it.
    against: Vec<f64>,
    ordered: Vec<f64>,
}

impl Suspects {
    /// The numbers of the words.
    pub(super) fn find(
        &mut self,
        mapping: &Mapping,
        channel: &Channel,
    ) -> impl Iterator<Item = usize> + use<'_> {
        self.gathered.resize(self.votes.len(), [0; 2]);
        for (table, start) in mapping.tables() {
            table.undo(&self.votes[start..], &mut self.gathered[start..]);
        }
        let (n, [data, parity]) = (mapping.layout.n, mapping.layout.parts);
        self.against.clear();
        self.against.extend((0..data.words + parity.words).map(|word| {
            let (mut against, mut all) = (0_u64, 1);
            for bits in mapping.bits_of(&(word * n..(word + 1) * n)) {
                for (&own, &others) in
                    channel.beliefs[bits.clone()].iter().zip(&self.gathered[bits])
                {
                    let [zero, one] =
                        others.map(|votes| u64::from(votes) * u64::from(own.unsigned_abs()));
                    (against, all) = (against + if own < 0 { zero } else { one }, all + zero + one);
                }
            }
            against as f64 / all as f64
        }));
        let usual = self.median(|against| against);
        let deviation = PER_MEDIAN_DISTANCE * self.median(|against| (against - usual).abs());
        let limit = usual + LEAST_EXCESS + DEVIATIONS * deviation;
        (0..).zip(&self.against).filter(move |&(_, &against)| against > limit).map(|(word, _)| word)
    }

    fn median(&mut self, value: impl Fn(f64) -> f64) -> f64 {
        median(self.against.iter().map(|&against| value(against)), &mut self.ordered).unwrap_or(0.0)
    }
}
