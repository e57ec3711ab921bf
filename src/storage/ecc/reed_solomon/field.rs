//! GF(256), modulo x⁸ + x⁴ + x³ + x² + 1, with the primitive element α = x, by tables of logarithms. Stored format.

/// The order of α.
pub(super) const ORDER: usize = 255;

/// αⁱ for two periods, so that a sum of two logarithms needs no reduction.
static POWERS: [u8; 2 * ORDER] = {
    let mut powers = [1; 2 * ORDER];
    let mut i = 1;
    while i < powers.len() {
        powers[i] = powers[i - 1] << 1 ^ if powers[i - 1] >= 0x80 { 0x1d } else { 0 };
        i += 1;
    }
    powers
};

static LOGARITHMS: [u8; 256] = {
    let mut logarithms = [0; 256];
    let mut i = 0;
    while i < ORDER {
        logarithms[POWERS[i] as usize] = i as u8;
        i += 1;
    }
    logarithms
};

#[inline]
pub(super) fn log(value: u8) -> usize {
    LOGARITHMS[usize::from(value)].into()
}

#[inline]
pub(super) fn power(exponent: usize) -> u8 {
    POWERS[exponent % ORDER]
}

#[inline]
pub(super) fn multiply(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[log(a) + log(b)] }
}

/// `b` must not be 0.
#[inline]
pub(super) fn divide(a: u8, b: u8) -> u8 {
    if a == 0 { 0 } else { POWERS[log(a) + ORDER - log(b)] }
}

/// Adds `coefficient · α^(step·i)` to each `values[i]`: one term of a polynomial, at many points.
#[inline]
pub(super) fn add_term(values: &mut [u8], coefficient: u8, step: usize) {
    if coefficient != 0 {
        // The exponent advances once for eight points, so that their lookups do not depend on each other.
        let offsets: [u8; 8] = core::array::from_fn(|point| (point * step % ORDER) as u8);
        let (mut exponent, stride) = (log(coefficient), 8 * step % ORDER);
        let mut add = |values: &mut [u8]| {
            let powers = &POWERS[exponent..][..=ORDER];
            values
                .iter_mut()
                .zip(offsets)
                .for_each(|(value, offset)| *value ^= powers[usize::from(offset)]);
            exponent = (exponent + stride) % ORDER;
        };
        let (octets, rest) = values.as_chunks_mut::<8>();
        octets.iter_mut().for_each(|octet| add(octet));
        add(rest);
    }
}

/// Evaluates a polynomial of degree below 255, lowest degree first, at α⁰, α¹, …, which gives the syndromes.
pub(super) fn evaluate_at_powers(coefficients: impl Iterator<Item = u8>, values: &mut [u8]) {
    let (mut exponents, mut degrees, mut terms) = ([0_u8; 256], [0_u8; 256], 0);
    for (degree, coefficient) in coefficients.enumerate() {
        (exponents[terms], degrees[terms]) = (log(coefficient) as u8, degree as u8);
        terms += usize::from(coefficient != 0);
    }
    for value in values {
        *value =
            exponents[..terms].iter().fold(0, |sum, &exponent| sum ^ POWERS[usize::from(exponent)]);
        // Adding the carry back reduces modulo 255. Whole blocks become vector instructions.
        let blocks = exponents.as_chunks_mut::<16>().0.iter_mut().zip(degrees.as_chunks::<16>().0);
        for (exponents, degrees) in blocks.take(terms.div_ceil(16)) {
            for (exponent, &degree) in exponents.iter_mut().zip(degrees) {
                let sum = exponent.wrapping_add(degree);
                *exponent = sum + u8::from(sum < degree);
            }
        }
    }
}

/// Evaluates a polynomial, lowest degree first, at `x`, by Horner's rule.
pub(super) fn evaluate(coefficients: impl DoubleEndedIterator<Item = u8>, x: u8) -> u8 {
    coefficients.rfold(0, |value, coefficient| multiply(value, x) ^ coefficient)
}

/// Multiplies a polynomial of the given degree, lowest degree first, by 1 + root·x.
pub(super) fn multiply_by_factor(coefficients: &mut [u8], degree: usize, root: u8) {
    for i in (0..=degree).rev() {
        coefficients[i + 1] ^= multiply(coefficients[i], root);
    }
}
