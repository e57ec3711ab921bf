//! The usual alternative to a Pearson code: each page has reference cells, from which its reader learns the levels.

use std::vec::Vec;

/// The weights of two outlier terms in a level's density: a Gaussian three times as wide, and a uniform floor. Less
/// would let one outlier give a confident wrong ratio, and more would weaken all ratios. `WIDE` equals the share that
/// the library's learner first gives a level's two tails.
const WIDE: f64 = 0.02;
const ANYWHERE: f64 = 0.01;

/// Each level's mean and deviation.
pub(super) struct References(Vec<(f64, f64)>);

impl References {
    /// A page's words of n cells without their two pilots, followed by `each` rounds of all q levels.
    pub(super) fn written_for(cells: &[u8], [q, n]: [usize; 2], each: usize) -> Vec<u8> {
        let plain = cells.chunks_exact(n).flat_map(|word| &word[2..]).copied();
        plain.chain((0..q * each).map(|cell| (cell % q) as u8)).collect()
    }

    /// From the samples of such cells, the log-likelihoods of the page's words. Their pilots are certain.
    pub(super) fn log_likelihoods_of(samples: &[f64], [q, n]: [usize; 2], each: usize) -> Vec<f64> {
        let (plain, references) = samples.split_at(samples.len() - q * each);
        let (levels, mut likelihoods) = (Self::learn(q, references), Vec::new());
        let certain =
            |pilot| (0..q).map(move |level| if level == pilot { 0.0 } else { f64::NEG_INFINITY });
        for word in plain.chunks(n - 2) {
            likelihoods.extend(certain(0).chain(certain(q - 1)));
            likelihoods.extend(word.iter().flat_map(|&sample| levels.log_likelihoods(sample)));
        }
        likelihoods
    }

    fn learn(q: usize, samples: &[f64]) -> Self {
        let moments = |level: usize| {
            let mut own = Vec::from_iter(samples.iter().copied().skip(level).step_by(q));
            own.sort_by(f64::total_cmp);
            // A stuck cell must not widen its level, so a sixteenth at each end is winsorised. That narrows a Gaussian
            // by a tenth.
            let cut = own.len() / 16;
            let (low, high, count) = (own[cut], own[own.len() - 1 - cut], own.len() as f64);
            let kept = || own.iter().map(|sample| sample.max(low).min(high));
            let mean = kept().sum::<f64>() / count;
            let variance =
                kept().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
            (mean, variance.sqrt() * if cut > 0 { 1.1 } else { 1.0 })
        };
        let mut levels = Vec::from_iter((0..q).map(moments));
        // A few cells measure a deviation poorly, so each borrows four cells' worth from the others.
        let (each, gap) =
            ((samples.len() / q) as f64, (levels[q - 1].0 - levels[0].0).abs() / q as f64);
        let mut deviations = Vec::from_iter(levels.iter().map(|level| level.1));
        let usual =
            deviations.select_nth_unstable_by(q / 2, f64::total_cmp).1.max(0.1 * gap).max(1e-300);
        for (_, deviation) in &mut levels {
            *deviation = ((each * deviation.powi(2) + 4.0 * usual * usual) / (each + 4.0)).sqrt();
        }
        Self(levels)
    }

    fn log_likelihoods(&self, sample: f64) -> impl Iterator<Item = f64> {
        let bell = |z: f64, deviation: f64| libm::exp(-0.5 * z * z) / (2.5066 * deviation);
        let span = (self.0[self.0.len() - 1].0 - self.0[0].0).abs().max(1e-300);
        self.0.iter().map(move |&(mean, deviation)| {
            let z = (sample - mean) / deviation;
            libm::log(bell(z, deviation) + WIDE * bell(z / 3.0, 3.0 * deviation) + ANYWHERE / span)
        })
    }
}
