//! Any damage, expressed as the Gaussian noise that has the same equivocation H(level
//! sample).

/// The deviation, in levels, of the Gaussian noise that gives a cell of q levels an equivocation of `bits`.
///
/// Each of the q − 1 gaps adds the same equivocation, which falls as e^(−1/8σ²). The constants are a fit, which holds
/// to 4% from σ = 0.15 to 0.6.
pub(crate) fn equivalent_noise(bits: f32, q: usize) -> f32 {
    let for_each_gap = (bits * q as f32 / (q - 1) as f32).min(2.0);
    1.0 / libm::sqrtf(8.0 * libm::logf(1.25 / for_each_gap + 0.45))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_inverts_the_equivocation_of_a_gaussian_channel() {
        for (q, sigma) in
            [2, 3, 8, 64].into_iter().flat_map(|q| (3..=12).map(move |k| (q, 0.05 * f64::from(k))))
        {
            let mut bits = 0.0;
            for sample in (-400..100 * q + 400).map(|step| 0.01 * f64::from(step)) {
                let density =
                    |level| (-0.5 * ((sample - f64::from(level)) / sigma).powi(2)).exp() + 1e-300;
                let all: f64 = (0..q).map(density).sum();
                bits +=
                    (0..q).map(|level| density(level) * (all / density(level)).log2()).sum::<f64>();
            }
            bits *= 0.01 / (f64::from(q) * sigma * core::f64::consts::TAU.sqrt());
            let found = f64::from(equivalent_noise(bits as f32, q as usize));
            assert!((found / sigma - 1.0).abs() < 0.04, "q = {q}, σ = {sigma}: {found}");
        }
        assert_eq!(equivalent_noise(0.0, 8), 0.0);
    }
}
