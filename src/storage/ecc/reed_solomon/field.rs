//! GF(256), modulo x⁸ + x⁴ + x³ + x² + 1, with the generator α = x.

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
        // Four exponents advance side by side, since each must wait for its own reduction.
        let mut exponents: [_; 4] = core::array::from_fn(|i| (log(coefficient) + i * step) % ORDER);
        let ((quads, rest), stride) = (values.as_chunks_mut::<4>(), 4 * step % ORDER);
        for quad in quads {
            for (value, exponent) in quad.iter_mut().zip(&mut exponents) {
                *value ^= POWERS[*exponent % 256];
                *exponent = (*exponent + stride).min((*exponent + stride).wrapping_sub(ORDER));
            }
        }
        rest.iter_mut().zip(exponents).for_each(|(value, exponent)| *value ^= POWERS[exponent]);
    }
}

/// The polynomial, lowest degree first, at `x`.
pub(super) fn evaluate(coefficients: impl DoubleEndedIterator<Item = u8>, x: u8) -> u8 {
    coefficients.rfold(0, |value, coefficient| multiply(value, x) ^ coefficient)
}

/// Multiplies a polynomial of the given degree, lowest degree first, by 1 + root·x.
pub(super) fn multiply_by_factor(coefficients: &mut [u8], degree: usize, root: u8) {
    for i in (0..=degree).rev() {
        coefficients[i + 1] ^= multiply(coefficients[i], root);
    }
}
