//! Unsigned integers as slices of 64-bit limbs, least significant first. Nothing here allocates,
//! except the conversion to `BigUint`.

use num_bigint::BigUint;

/// Runs `$body` with `$width` as a compile-time constant when it is small, so that limb loops unroll.
/// Without `std`, the code's size matters more.
macro_rules! with_constant_width {
    ($width:ident => $body:expr) => {
        if cfg!(feature = "std") {
            with_constant_width!($width => $body; 1 2 3 4 5 6 8)
        } else {
            with_constant_width!($width => $body; 3)
        }
    };
    ($width:ident => $body:expr; $($constant:literal)*) => {
        match $width {
            $($constant => { let $width = $constant; $body })*
            _ => $body,
        }
    };
}
pub(crate) use with_constant_width;

/// Lends `work` a zero of `width` limbs, from the stack if it is short.
#[inline]
pub(super) fn with_zeros<T>(width: usize, work: impl FnOnce(&mut [u64]) -> T) -> T {
    match [0; 16].get_mut(..width) {
        Some(limbs) => work(limbs),
        None => work(&mut alloc::vec![0; width]),
    }
}

pub(crate) fn to_big(limbs: &[u64]) -> BigUint {
    if cfg!(target_endian = "little") {
        return BigUint::from_slice(bytemuck::cast_slice(limbs));
    }
    BigUint::new(limbs.iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]).collect())
}

pub(crate) fn from_big(number: &BigUint, limbs: &mut [u64]) {
    let mut digits = number.iter_u64_digits();
    limbs.fill_with(|| digits.next().unwrap_or(0));
}

/// The number in up to eight bytes.
pub(crate) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub(super) fn from_u128(number: u128, limbs: &mut [u64]) {
    limbs.copy_from_slice(&[number as u64, (number >> 64) as u64][..limbs.len()]);
}

/// `sum += addend`, over the length of `addend`. Returns the carry.
#[inline(always)]
pub(crate) fn add(sum: &mut [u64], addend: &[u64]) -> bool {
    let mut carry = false;
    for (limb, &other) in sum.iter_mut().zip(addend) {
        (*limb, carry) = carrying_add(*limb, other, carry);
    }
    carry
}

#[inline(always)]
pub(super) fn carrying_add(augend: u64, addend: u64, carry: bool) -> (u64, bool) {
    let (partial, first) = augend.overflowing_add(addend);
    let (sum, second) = partial.overflowing_add(u64::from(carry));
    (sum, first | second)
}

#[inline(always)]
fn borrowing_sub(minuend: u64, subtrahend: u64, borrow: bool) -> (u64, bool) {
    let (partial, first) = minuend.overflowing_sub(subtrahend);
    let (difference, second) = partial.overflowing_sub(u64::from(borrow));
    (difference, first | second)
}

/// `minuend -= subtrahend`, both of one length.
#[inline(always)]
pub(crate) fn sub(minuend: &mut [u64], subtrahend: &[u64]) {
    let mut borrow = false;
    for (limb, &other) in minuend.iter_mut().zip(subtrahend) {
        (*limb, borrow) = borrowing_sub(*limb, other, borrow);
    }
}

/// `a < b`, both of one length.
#[inline(always)]
pub(crate) fn less(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).fold(false, |borrow, (&a, &b)| borrowing_sub(a, b, borrow).1)
}

/// `sum += factor · other`, over the length of `other`. Returns the carry.
#[inline(always)]
pub(crate) fn add_product(sum: &mut [u64], other: &[u64], factor: u64) -> u64 {
    let mut carry = 0;
    for (limb, &other) in sum.iter_mut().zip(other) {
        let wide = u128::from(other) * u128::from(factor) + u128::from(*limb) + u128::from(carry);
        (*limb, carry) = (wide as u64, (wide >> 64) as u64);
    }
    carry
}

/// `minuend -= factor · other`, over the length of `other`. Returns the borrow.
#[inline(always)]
pub(crate) fn sub_product(minuend: &mut [u64], other: &[u64], factor: u64) -> u64 {
    let mut borrow = 0;
    for (limb, &other) in minuend.iter_mut().zip(other) {
        let wide = u128::from(other) * u128::from(factor) + u128::from(borrow);
        let (difference, wrapped) = limb.overflowing_sub(wide as u64);
        (*limb, borrow) = (difference, (wide >> 64) as u64 + u64::from(wrapped));
    }
    borrow
}

/// `number = number · factor + addend`.
#[inline(always)]
pub(crate) fn scale_and_add(number: &mut [u64], factor: u64, addend: u64) {
    let mut carry = addend;
    for limb in number {
        let wide = u128::from(*limb) * u128::from(factor) + u128::from(carry);
        (*limb, carry) = (wide as u64, (wide >> 64) as u64);
    }
}

/// `product = a · b`, modulo the length of `product`.
pub(crate) fn multiply(a: &[u64], b: &[u64], product: &mut [u64]) {
    let b = significant(b);
    product.fill(0);
    for (place, &limb) in a.iter().enumerate().take(product.len()).filter(|(_, limb)| **limb > 0) {
        let carry = add_product(&mut product[place..], b, limb);
        product.get_mut(place + b.len()).into_iter().for_each(|above| *above = carry);
    }
}

/// `power = base^exponent`, modulo its length. `spare` is as long.
pub(crate) fn power(base: usize, exponent: usize, power: &mut [u64], spare: &mut [u64]) {
    power.fill(0);
    power[0] = 1;
    for bit in (0..usize::BITS - exponent.leading_zeros()).rev() {
        let root = significant(power);
        let length = power.len().min(2 * root.len() + 1);
        multiply(root, root, &mut spare[..length]);
        power[..length].copy_from_slice(&spare[..length]);
        scale_and_add(
            &mut power[..length],
            if exponent >> bit & 1 == 1 { base as u64 } else { 1 },
            0,
        );
    }
}

/// `number /= divisor`, in steps that a 32-bit processor takes with one instruction.
pub(crate) fn divide_by_small(number: &mut [u64], divisor: u16) {
    let (divisor, mut remainder) = (u32::from(divisor), 0);
    for limb in number.iter_mut().rev() {
        *limb = [48, 32, 16, 0].into_iter().fold(0, |quotient, shift| {
            let dividend = remainder << 16 | u32::from((*limb >> shift) as u16);
            remainder = dividend % divisor;
            quotient << 16 | u64::from(dividend / divisor)
        });
    }
}

/// The number without its leading zero limbs.
pub(crate) fn significant(number: &[u64]) -> &[u64] {
    &number[..bit_length(number).div_ceil(64)]
}

/// The low `bits` bits, or all 64.
#[inline(always)]
pub(crate) fn low_mask(bits: usize) -> u64 {
    if bits < 64 { (1 << bits) - 1 } else { u64::MAX }
}

/// Whether the number has at most `bits` bits.
#[inline(always)]
pub(crate) fn fits(number: &[u64], bits: usize) -> bool {
    let beyond = |(index, limb): (usize, &u64)| limb & !low_mask(bits.saturating_sub(64 * index));
    number.iter().enumerate().map(beyond).fold(0, |any, beyond| any | beyond) == 0
}

/// The 64 bits from bit `shift` upwards.
#[inline(always)]
pub(crate) fn window(number: &[u64], shift: usize) -> u64 {
    let limb = |index: usize| number.get(index).copied().unwrap_or(0);
    let (low, high) = (limb(shift / 64), limb(shift / 64 + 1));
    if cfg!(target_pointer_width = "64") {
        return ((u128::from(high) << 64 | u128::from(low)) >> (shift % 64)) as u64;
    }
    // Halves take a 32-bit processor a third of the instructions.
    let (low, high) = if shift % 64 < 32 {
        (low, high as u32)
    } else {
        (low >> 32 | high << 32, (high >> 32) as u32)
    };
    low >> (shift % 32) | u64::from(high << 1 << (31 - shift % 32)) << 32
}

#[inline]
pub(crate) fn bit_length(number: &[u64]) -> usize {
    let top = number.iter().rposition(|&limb| limb != 0);
    top.map_or(0, |top| 64 * (top + 1) - number[top].leading_zeros() as usize)
}

/// Division by one limb through its reciprocal (Möller and Granlund's method).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Divisor {
    normalised: u64,
    shift: u32,
    reciprocal: u64,
}

impl Divisor {
    pub(crate) fn new(divisor: u64) -> Self {
        let shift = divisor.leading_zeros();
        let normalised = divisor << shift;
        Self { normalised, shift, reciprocal: (u128::MAX / u128::from(normalised)) as u64 }
    }

    /// Quotient and remainder of `high · 2⁶⁴ + low`, where `high` is below the divisor.
    #[inline(always)]
    pub(crate) fn divide(self, high: u64, low: u64) -> (u64, u64) {
        let dividend = (u128::from(high) << 64 | u128::from(low)) << (self.shift % 64);
        let estimate = ((dividend >> 64) * u128::from(self.reciprocal)).wrapping_add(dividend);
        let mut quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let mut remainder = (dividend as u64).wrapping_sub(quotient.wrapping_mul(self.normalised));
        // A mask, because this correction is a coin toss that no branch predictor can learn.
        let too_large = u64::from(remainder > estimate as u64).wrapping_neg();
        quotient = quotient.wrapping_add(too_large);
        remainder = remainder.wrapping_add(too_large & self.normalised);
        if remainder >= self.normalised {
            quotient += 1;
            remainder -= self.normalised;
        }
        (quotient, remainder >> self.shift)
    }

    /// Divides `number` in place and returns the remainder.
    #[inline(always)]
    pub(crate) fn divide_all(self, number: &mut [u64]) -> u64 {
        let mut remainder = 0;
        for limb in number.iter_mut().rev() {
            (*limb, remainder) = self.divide(remainder, *limb);
        }
        remainder
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_by_reciprocal_equals_the_machine_division() {
        let mut values = alloc::vec![1, 2, 3, 1 << 63, (1 << 63) + 1, u64::MAX - 1, u64::MAX];
        values.extend((1..60).map(|i: u64| i.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (i % 5)));
        for &divisor in &values {
            for &high in &values {
                for &low in &values {
                    let high = (divisor - 1) - (high - 1) % divisor;
                    let wide = u128::from(high) << 64 | u128::from(low);
                    let expected = (wide / u128::from(divisor), wide % u128::from(divisor));
                    let (quotient, remainder) = Divisor::new(divisor).divide(high, low);
                    assert_eq!((quotient.into(), remainder.into()), expected);
                }
            }
        }
    }
}
