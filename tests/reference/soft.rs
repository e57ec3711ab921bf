//! Soft detection from its definitions: Gaussian levels in double precision, sample by sample.

/// A level's place and width.
pub(crate) type Level = (f64, f64);

/// ln p(y | level), up to a constant.
pub(crate) fn log_likelihood((place, width): Level, y: f64) -> f64 {
    -0.5 * ((y - place) / width).powi(2) - width.ln()
}

pub(crate) fn likeliest(levels: &[Level], y: f64) -> u8 {
    let merit = |level: &usize| log_likelihood(levels[*level], y);
    (0..levels.len()).max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap() as u8
}

/// ln(P(0)/P(1)) of each Gray bit, most significant first, given each level's log-likelihood.
pub(crate) fn bit_llrs(log_likelihoods: &[f64]) -> Vec<f64> {
    let bits = log_likelihoods.len().next_power_of_two().ilog2();
    let chance = |bit: u32, value: usize| -> f64 {
        let levels =
            (0..log_likelihoods.len()).filter(|level| (level ^ level >> 1) >> bit & 1 == value);
        levels.map(|level| log_likelihoods[level].exp()).sum()
    };
    (0..bits).rev().map(|bit| (chance(bit, 0) / chance(bit, 1)).ln()).collect()
}

/// Equally common levels by expectation-maximisation, from the samples' q equal parts.
pub(crate) fn learn_levels(samples: &[f64], q: usize) -> Vec<Level> {
    let moments = |weights: &[f64]| {
        let total: f64 = weights.iter().sum();
        let mean = weights.iter().zip(samples).map(|(weight, y)| weight * y).sum::<f64>() / total;
        let squares = weights.iter().zip(samples).map(|(weight, y)| weight * (y - mean).powi(2));
        (mean, (squares.sum::<f64>() / total).sqrt())
    };
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let part = |y: f64| sorted.partition_point(|&other| other < y) * q / samples.len();
    let mut weights: Vec<Vec<f64>> = (0..q)
        .map(|level| samples.iter().map(|&y| f64::from(part(y) == level)).collect())
        .collect();
    for _ in 0..30 {
        let levels: Vec<Level> = weights.iter().map(|weights| moments(weights)).collect();
        for (index, &y) in samples.iter().enumerate() {
            let chances: Vec<f64> =
                levels.iter().map(|&level| log_likelihood(level, y).exp()).collect();
            let total: f64 = chances.iter().sum();
            (0..q).for_each(|level| weights[level][index] = chances[level] / total);
        }
    }
    weights.iter().map(|weights| moments(weights)).collect()
}

/// ln p(word | gain, offset), up to a constant, if all levels are equally common.
pub(crate) fn word_log_likelihood(levels: &[Level], word: &[f32], gain: f64, offset: f64) -> f64 {
    let density = |&sample: &f32| -> f64 {
        let y = (f64::from(sample) - offset) / gain;
        levels.iter().map(|&level| log_likelihood(level, y).exp()).sum::<f64>() / gain
    };
    word.iter().map(|sample| density(sample).ln()).sum()
}
