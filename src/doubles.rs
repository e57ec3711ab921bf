//! Double precision for processors that have only single. The interface gives and takes `f64`, and
//! these few conversions, in integers, keep the routines that emulate it out of a small program.

/// Whether the target is taken to emulate `f64` in software. On any other, a conversion is one instruction.
const IS_EMULATED: bool = cfg!(all(target_os = "none", target_pointer_width = "32"));

/// How many more fraction bits an `f64` has than an `f32`, and how much greater its exponent's bias is.
const MORE_BITS: u32 = 52 - 23;
const MORE_BIAS: u64 = 1023 - 127;
const SINGLE_INFINITY: u32 = 0xff << 23;

/// Converts to `f64`, exactly.
#[inline(always)]
pub(crate) fn widen(single: f32) -> f64 {
    if IS_EMULATED { widen_by_bits(single) } else { single.into() }
}

/// Converts to `f32`, exactly for what [`widen`] gives. Other numbers go to one of the two nearest, and keep their
/// order.
#[inline(always)]
pub(crate) fn narrow(double: f64) -> f32 {
    if IS_EMULATED { narrow_by_bits(double) } else { double as f32 }
}

fn widen_by_bits(single: f32) -> f64 {
    let size = match single.abs().to_bits() {
        0 => 0,
        size @ SINGLE_INFINITY.. => 0x7ff << 52 | u64::from(size) << MORE_BITS,
        size => {
            // A subnormal number is shifted until it has a leading 1.
            let shift = size.leading_zeros().saturating_sub(8);
            (u64::from(size << shift) << MORE_BITS) + ((MORE_BIAS - u64::from(shift)) << 52)
        }
    };
    f64::from_bits(u64::from(single.is_sign_negative()) << 63 | size)
}

fn narrow_by_bits(double: f64) -> f32 {
    let (size, fraction) = (double.abs().to_bits(), double.to_bits() << 12 >> 12);
    let size = match size >> 52 {
        0x7ff if fraction > 0 => f32::NAN.to_bits(),
        exponent @ ..=MORE_BIAS => {
            ((1 << 52 | fraction) >> MORE_BITS >> (MORE_BIAS + 1 - exponent).min(24)) as u32
        }
        _ => ((size - (MORE_BIAS << 52)) >> MORE_BITS).min(SINGLE_INFINITY.into()) as u32,
    };
    f32::from_bits(u32::from(double.is_sign_negative()) << 31 | size)
}

/// `part / whole`, correctly rounded, where 0 < `part` ≤ `whole`.
pub(crate) fn share(part: u8, whole: u8) -> f64 {
    let (part, whole) = (u64::from(part), u64::from(whole));
    let doublings = (0..8).take_while(|doublings| part << doublings < whole).count() as u64;
    let significand = ((part << doublings << 52) + whole / 2) / whole;
    f64::from_bits(((1022 - doublings) << 52) + significand)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_support::Random;

    #[test]
    fn conversions_by_bits_equal_the_processors() {
        let mut random = Random::new(1);
        let edges = [0.0, -0.0, 1e-45, f32::MIN_POSITIVE, f32::MAX, f32::NEG_INFINITY];
        let drawn = (0..100_000).map(|index| f32::from_bits(random.next() as u32 >> (index % 16)));
        for single in edges.into_iter().chain(drawn).filter(|single| !single.is_nan()) {
            assert_eq!(widen_by_bits(single).to_bits(), f64::from(single).to_bits());
            assert_eq!(narrow_by_bits(single.into()).to_bits(), single.to_bits());
        }
        for double in
            (0..100_000).map(|_| f64::from_bits(random.next())).filter(|double| !double.is_nan())
        {
            assert!(narrow_by_bits(double).to_bits().abs_diff((double as f32).to_bits()) <= 1);
        }
        assert!(widen_by_bits(f32::NAN).is_nan() && narrow_by_bits(f64::NAN).is_nan());
    }

    #[test]
    fn every_share_equals_the_quotient() {
        for (part, whole) in (1..=255).flat_map(|whole| (1..=whole).map(move |part| (part, whole)))
        {
            assert_eq!(share(part, whole), f64::from(part) / f64::from(whole));
        }
    }
}
