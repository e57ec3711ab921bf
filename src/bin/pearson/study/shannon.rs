//! Shannon's limit for q equally spaced, equally likely levels in Gaussian noise.

use std::f64::consts::TAU;

/// The σ at which a cell carries `rate` bits. There is none unless 0 < `rate` < log₂ q.
pub(super) fn greatest_noise(q: u64, rate: f64) -> Option<f64> {
    if !(q <= 256 && rate > 0.0 && rate < (q as f64).log2()) {
        return None;
    }
    let (mut low, mut high) = (0.01_f64, 100.0);
    for _ in 0..20 {
        let sigma = (low * high).sqrt();
        *if information(q as i32, sigma) > rate { &mut low } else { &mut high } = sigma;
    }
    Some(low)
}

/// I(X; Y) = log₂ q − E[log₂ Σₓ p(Y | x) / p(Y | X)], with the mean over the noise taken on a grid.
fn information(q: i32, sigma: f64) -> f64 {
    /// The grid's step, in deviations of the noise. A finer one is slower; `known_limits_are_met` checks the accuracy.
    const STEP: f64 = 0.25;
    let mut doubt = 0.0;
    for noise in (-24..=24).map(|point| f64::from(point) * STEP) {
        let weight = STEP * (-0.5 * noise * noise).exp() / TAU.sqrt();
        for sent in 0..q {
            let odds = |level: i32| {
                (0.5 * (noise * noise - (noise + f64::from(sent - level) / sigma).powi(2))).exp()
            };
            doubt += weight * (0..q).map(odds).sum::<f64>().log2();
        }
    }
    f64::from(q).log2() - doubt / f64::from(q)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_limits_are_met() {
        // Binary signalling at rate ½ needs Eb/N₀ = 0.187 dB: a noise of 0.979 on levels 2 apart.
        assert!((2.0 * greatest_noise(2, 0.5).unwrap() - 0.979).abs() < 1e-3);
        assert!((greatest_noise(8, 32_768.0 / 12_352.0).unwrap() - 0.312).abs() < 1e-3);
        assert_eq!(greatest_noise(8, 3.0), None);
    }
}
