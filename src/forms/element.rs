//! The binary types of numbers.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum NumberKind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    kind: NumberKind,
    size: usize,
    big_endian: bool,
}

impl Element {
    pub const U8: Self = Self::little(NumberKind::Unsigned, 1);
    pub const I8: Self = Self::little(NumberKind::Signed, 1);
    pub const U16: Self = Self::little(NumberKind::Unsigned, 2);
    pub const I16: Self = Self::little(NumberKind::Signed, 2);
    pub const I24: Self = Self::little(NumberKind::Signed, 3);
    pub const I32: Self = Self::little(NumberKind::Signed, 4);
    pub const I64: Self = Self::little(NumberKind::Signed, 8);
    pub const F32: Self = Self::little(NumberKind::Float, 4);
    pub const F64: Self = Self::little(NumberKind::Float, 8);

    const fn little(kind: NumberKind, size: usize) -> Self {
        Self { kind, size, big_endian: false }
    }

    pub fn size(self) -> usize {
        self.size
    }

    /// Whether `f32` holds each value exactly.
    pub fn fits_single(self) -> bool {
        self.size <= if self.kind == NumberKind::Float { 4 } else { 3 }
    }

    /// The distance between neighbouring values of this type, near a given magnitude.
    pub fn resolution(self, magnitude: f64) -> f64 {
        match (self.kind, self.size) {
            (NumberKind::Float, 2) => magnitude / 1024.0,
            (NumberKind::Float, 4) => magnitude * f64::from(f32::EPSILON),
            (NumberKind::Float, _) => magnitude * f64::EPSILON,
            _ => 1.0,
        }
    }

    /// The least and the greatest value.
    pub(super) fn range(self) -> (f64, f64) {
        let count = 256_f64.powi(self.size as i32);
        match (self.kind, self.size) {
            (NumberKind::Unsigned, _) => (0.0, count.next_down().floor()),
            (NumberKind::Signed, _) => (-count / 2.0, (count / 2.0).next_down().floor()),
            (NumberKind::Float, 2) => (-65504.0, 65504.0),
            (NumberKind::Float, 4) => (f32::MIN.into(), f32::MAX.into()),
            (NumberKind::Float, _) => (f64::MIN, f64::MAX),
        }
    }

    /// Whether the numbers may be x86's long doubles, by a majority vote. NumPy gives the long doubles of every
    /// processor the same name. On x86, a number other than 0 has the leading 1 of its significand and a sensible
    /// exponent, and 0 has no exponent in its padding.
    pub(super) fn may_be_as_on_x86(self, bytes: &[u8]) -> bool {
        let is_sensible = |exponent: u128| (exponent as i32 & 0x7fff).abs_diff(0x3fff) < 1100;
        let vote = |bits: u128| match bits << 49 {
            0 => -i32::from(is_sensible(bits >> 112)),
            _ if bits >> 63 & 1 == 1
                && (is_sensible(bits >> 64) || bits >> 64 & 0x7fff == 0x7fff) =>
            {
                1
            }
            _ => -1,
        };
        self.size <= 8
            || bytes.chunks_exact(self.size).map(|bytes| vote(self.bits(bytes))).sum::<i32>() >= 0
    }

    pub(super) fn is_float(self) -> bool {
        self.kind == NumberKind::Float
    }

    pub(super) fn decode<T>(self, bytes: &[u8], cast: impl Fn(f64) -> T) -> Vec<T> {
        match self {
            Self::U8 => bytes.iter().map(|&byte| cast(byte.into())).collect(),
            Self::I16 => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&bytes| cast(i16::from_le_bytes(bytes).into()))
                .collect(),
            Self::F32 => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&bytes| cast(f32::from_le_bytes(bytes).into()))
                .collect(),
            Self::F64 => {
                bytes.as_chunks().0.iter().map(|&bytes| cast(f64::from_le_bytes(bytes))).collect()
            }
            _ => bytes.chunks_exact(self.size).map(|bytes| cast(self.value(bytes))).collect(),
        }
    }

    fn bits(self, bytes: &[u8]) -> u128 {
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        let spare = 64_usize.saturating_sub(8 * self.size);
        match (self.kind, self.size) {
            (NumberKind::Unsigned, _) => bits as u64 as f64,
            (NumberKind::Signed, _) => ((bits as i64) << spare >> spare) as f64,
            (NumberKind::Float, 2) => from_half(bits as u16),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, 8) => f64::from_bits(bits as u64),
            (NumberKind::Float, _) => from_extended(bits),
        }
    }

    /// Each value becomes the nearest that the type has.
    pub(super) fn encode(self, values: impl ExactSizeIterator<Item = f64>) -> Vec<u8> {
        let (low, high) = self.range();
        if self == Self::F32 {
            return values
                .map(|value| (value as f32).to_le_bytes())
                .collect::<Vec<_>>()
                .into_flattened();
        }
        let mut bytes = vec![0; values.len() * self.size];
        for (value, bytes) in
            values.map(|value| value.clamp(low, high)).zip(bytes.chunks_exact_mut(self.size))
        {
            let bits = match (self.kind, self.size) {
                (NumberKind::Unsigned, _) => (value.round() as u64).into(),
                (NumberKind::Signed, _) => value.round() as i64 as u128,
                (NumberKind::Float, 2) => to_half(value).into(),
                (NumberKind::Float, 4) => (value as f32).to_bits().into(),
                (NumberKind::Float, 8) => value.to_bits().into(),
                (NumberKind::Float, _) => to_extended(value),
            };
            bytes.copy_from_slice(&u128::to_le_bytes(bits)[..self.size]);
            if self.big_endian {
                bytes.reverse();
            }
        }
        bytes
    }
}

fn from_half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => libm::scalbn(fraction, -24),
        31 => f64::NAN,
        _ => libm::scalbn(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

fn to_half(value: f64) -> u16 {
    let exponent = libm::ilogb(value).max(-14);
    // The significand's leading 1, and any carry out of it, add to the exponent's field.
    let significand = libm::scalbn(value.abs(), 10 - exponent).round_ties_even() as u16;
    u16::from(value < 0.0) << 15 | ((((exponent + 14) as u16) << 10) + significand)
}

/// NumPy's `longdouble` on x86: 80 bits and padding. Bits that x86 would not write give NaN.
fn from_extended(bits: u128) -> f64 {
    let (significand, exponent) = (bits as u64, (bits >> 64) as i32 & 0x7fff);
    let is_finite =
        exponent < 0x7fff && (significand >> 63 == 1 || (significand, exponent) == (0, 0));
    let magnitude =
        if is_finite { libm::scalbn(significand as f64, exponent - 16446) } else { f64::NAN };
    if bits >> 79 & 1 == 1 { -magnitude } else { magnitude }
}

fn to_extended(value: f64) -> u128 {
    let (fraction, exponent) = libm::frexp(value.abs());
    let exponent = if value == 0.0 { 0 } else { exponent + 16382 };
    u128::from(value < 0.0) << 79 | (exponent as u128) << 64 | libm::scalbn(fraction, 64) as u128
}

/// NumPy's names: `<f4`, `>i2` or `uint8`.
impl FromStr for Element {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim_start_matches(['<', '>', '|', '=']);
        let (letters, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let number = digits.parse::<usize>().unwrap_or(0);
        let size = if letters.len() == 1 {
            number
        } else if number % 8 == 0 {
            number / 8
        } else {
            0
        };
        let kind = match (letters, size) {
            ("u" | "uint", 1 | 2 | 4 | 8) | ("b", 1) => NumberKind::Unsigned,
            ("i" | "int", 1 | 2 | 3 | 4 | 8) => NumberKind::Signed,
            ("f" | "float", 2 | 4 | 8 | 12 | 16) => NumberKind::Float,
            _ => {
                return Err(format!(
                    "{} is not a real or integer type, such as float32 or >i2",
                    crate::text::quote(text)
                ));
            }
        };
        Ok(Self { kind, size, big_endian: text.starts_with('>') && size > 1 })
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.size == 1 {
            '|'
        } else if self.big_endian {
            '>'
        } else {
            '<'
        };
        write!(f, "{order}{}{}", ['u', 'i', 'f'][self.kind as usize], self.size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_finite_half_survives_a_round_trip() {
        assert_eq!(
            [0x3c00, 0xc100, 0x7bff, 0x0001].map(from_half),
            [1.0, -2.5, 65504.0, 2_f64.powi(-24)]
        );
        for bits in (0..0x7c00).chain(0x8001..0xfc00) {
            assert_eq!(to_half(from_half(bits)), bits);
        }
        assert_eq!(to_half(1.9999), 0x4000);
    }

    #[test]
    fn extended_precision_has_the_x87_layout() {
        for (value, bits) in
            [(1.0, 0x3fff_8000_0000_0000_0000), (-3.0, 0xc000_c000_0000_0000_0000), (0.0, 0)]
        {
            assert_eq!((to_extended(value), from_extended(bits | 0xabc << 80)), (bits, value));
        }
    }

    #[test]
    fn integers_are_rounded_and_clipped() {
        let element: Element = ">i2".parse().unwrap();
        let bytes = element.encode([-1.6, 258.0, 1e9].into_iter());
        assert_eq!(bytes, [0xff, 0xfe, 1, 2, 0x7f, 0xff]);
        assert_eq!(element.decode(&bytes, |value| value), [-2.0, 258.0, 32767.0]);
    }
}
