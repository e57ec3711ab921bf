//! Parameters from a fuzzer's bytes.
#![allow(dead_code, reason = "each target needs a part")]

use crate::reference::Code;
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::{Codebook, SimdLevel};
use std::hash::{DefaultHasher, Hasher};

/// The bytes, and a random tail that they seed. A fuzzer begins with inputs of a few bytes, and would
/// take hours to grow them into whole words.
pub fn extended(bytes: &[u8]) -> Vec<u8> {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    let tail = (0..512).flat_map(|index| {
        hasher.write_u32(index);
        hasher.finish().to_le_bytes()
    });
    bytes.iter().copied().chain(tail).collect()
}

/// Mostly small, where most of the edge cases are, but now and then up to `most`.
pub fn size(input: &mut Unstructured, most: usize) -> Result<usize> {
    let cap = [4, 9, 17, 70, 300, most][input.choose_index(6)?];
    input.int_in_range(2..=cap.min(most))
}

pub fn code(input: &mut Unstructured, q: usize, n: usize) -> Result<Code> {
    let mut references = match input.choose_index(4)? {
        0 | 1 => return Ok(Code::Optimal),
        2 => vec![0, (q - 1) as u8],
        _ => (0..input.int_in_range(1..=n.min(5))?)
            .map(|_| input.int_in_range(0..=(q - 1) as u8))
            .collect::<Result<_>>()?,
    };
    references.sort_unstable();
    references.dedup();
    Ok(Code::Constrained(references))
}

/// A Pearson code of any family.
pub fn codebook(input: &mut Unstructured, q: usize, n: usize) -> Result<Codebook> {
    let book = match input.choose_index(8)? {
        6 => Codebook::pilots(q, n).ok(),
        7 => Codebook::balanced(q.min(8), n.min(12)).ok(),
        _ => Some(code(input, q, n)?.book(q, n)),
    };
    Ok(book.filter(Codebook::is_pearson_code).unwrap_or_else(|| Code::Optimal.book(q, n)))
}

pub fn level(input: &mut Unstructured) -> Result<SimdLevel> {
    input.choose(&SimdLevel::available()).copied()
}

/// Any of neighbours, columns and wander. Returns whether it added one.
pub fn add_memory(input: &mut Unstructured, samples: &mut [f64]) -> Result<bool> {
    let kinds: [bool; 3] = input.arbitrary()?;
    let [before, after, columns, offset, gain] =
        input.arbitrary::<[i8; 5]>()?.map(|size| f64::from(size) / 128.0);
    let (count, period, clean) = (size(input, 70)?, size(input, 2000)? as f64, samples.to_vec());
    let [has_neighbours, has_columns, has_wander] = kinds;
    for (cell, sample) in samples.iter_mut().enumerate() {
        let at = |cell: usize| clean.get(cell).unwrap_or(&0.0);
        if has_neighbours {
            *sample += before * at(cell.wrapping_sub(1)) + after * at(cell + 1);
        }
        if has_columns {
            *sample += columns * (((cell % count).pow(3) % 11) as f64 / 5.0 - 1.0);
        }
        if has_wander {
            let phase = std::f64::consts::TAU * cell as f64 / period;
            *sample = *sample * (1.0 + gain * (0.6 * phase).cos()) + 3.0 * offset * phase.sin();
        }
    }
    Ok(kinds.contains(&true))
}
