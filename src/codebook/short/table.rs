//! A row for each position and prefix that random words often reach, with an entry for each symbol.

use crate::codebook::counts::Counts;
use crate::codebook::limbs;
use crate::codebook::prefix::Prefix;
use crate::memory::{Fallible, collected, filled, push};
use alloc::vec::Vec;

/// The most limbs of counts in a table: 4 MiB. More would keep rarer prefixes on the fast path, for more memory.
const MAX_TABLE_LIMBS: usize = 1 << 19;
/// The most prefixes that get rows at one position. Building takes time quadratic in it, and words with any other
/// prefix go the slow way.
const MAX_PREFIXES: usize = 64;

/// Marks that stand in for a row: `FREE` for a free prefix, and `RARE` for any other that has no row.
const FREE: u16 = u16::MAX;
pub(super) const RARE: u16 = u16::MAX - 1;

/// A row is known by its first entry. Words begin in row 0.
pub(super) struct PrefixTable {
    pub(super) entries: Vec<Entry>,
    /// The completions that go on with a smaller symbol, by entry and limb.
    pub(super) below: Vec<u64>,
    /// One for each position that has a row.
    pub(super) estimators: Vec<Estimator>,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) next_row: u16,
    /// The estimate of the least rank that has a greater symbol.
    pub(super) limit: u16,
}

/// With m symbols to follow, no symbol has more than qᵐ completions. So ⌊rank / qᵐ⌋ never exceeds
/// the next symbol, and nearly always equals it.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimator {
    /// The index of the lowest of the four bytes of the rank that the estimate reads.
    byte: usize,
    reciprocal: u64,
}

impl Estimator {
    /// The reciprocal's fraction bits. The quotient is at most 2⁸, so the product fits 64 bits.
    const SCALE: u32 = 55;
    pub(super) const FRACTION_BITS: u32 = 7;

    fn new(divisor: &[u64]) -> Self {
        let byte =
            limbs::bit_length(divisor).div_ceil(8).saturating_sub(3).min(8 * divisor.len() - 4);
        let rounded_up = limbs::window(divisor, 8 * byte) + u64::from(byte > 0);
        Self { byte, reciprocal: (1 << Self::SCALE) / rounded_up }
    }

    /// A lower bound on rank / qᵐ, in fixed point. It never falls as the rank rises.
    #[inline(always)]
    pub(super) fn estimate(self, rank: &[u64]) -> u16 {
        let leading = if cfg!(target_endian = "little") {
            let bytes = &bytemuck::cast_slice(rank)[self.byte.min(8 * rank.len() - 4)..];
            u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into()
        } else {
            limbs::window(rank, 8 * self.byte)
        };
        ((leading * self.reciprocal) >> (Self::SCALE - Self::FRACTION_BITS)) as u16
    }
}

impl PrefixTable {
    /// Builds a row for each prefix that at least the share `rarest` of random words have, as far as there is room.
    pub(super) fn new(
        counts: &Counts,
        start: Prefix,
        [q, n, width]: [usize; 3],
        rarest: f32,
    ) -> Fallible<Self> {
        let most_rows = (MAX_TABLE_LIMBS / width).min(RARE.into()) / q;
        let (rows, next_rows) = explore(start, q, n, rarest, most_rows)?;
        let free = (0..q).fold(start, |prefix, symbol| prefix.then(symbol as u8));
        let mut entries =
            collected(next_rows.iter().map(|&next_row| Entry { next_row, limit: u16::MAX }))?;
        let (mut below, mut work) = (filled(0, entries.len() * width)?, counts.new_rows()?);
        let mut estimators = filled(Estimator::default(), rows[rows.len() - 1].0 + 1)?;
        for (row, &(position, prefix)) in rows.iter().enumerate() {
            let completions = counts.row(n - 1 - position, start, &mut work);
            estimators[position] = Estimator::new(counts.completions(completions, free));
            for symbol in 0..q - 1 {
                let (sum, following) =
                    below[(row * q + symbol) * width..][..2 * width].split_at_mut(width);
                following
                    .copy_from_slice(counts.completions(completions, prefix.then(symbol as u8)));
                limbs::add(following, sum);
                entries[row * q + symbol].limit = estimators[position].estimate(following);
            }
        }
        Ok(Self { entries, below, estimators })
    }
}

/// A position, and a prefix of that length.
type RowKey = (usize, Prefix);

/// The rows' keys, and for each row and symbol the next row.
fn explore(
    start: Prefix,
    q: usize,
    n: usize,
    rarest: f32,
    most_rows: usize,
) -> Fallible<(Vec<RowKey>, Vec<u16>)> {
    let (mut rows, mut next, mut current) =
        (filled((0, start), 1)?, Vec::new(), filled((start, 1.0), 1)?);
    let longer = |prefix: Prefix| (0..q).map(move |symbol| prefix.then(symbol as u8));
    for position in 1..=n {
        // Each prefix, with the share of random words that have it.
        let mut following = Vec::<(Prefix, f32)>::new();
        for &(prefix, share) in &current {
            for prefix in longer(prefix).filter(|prefix| !prefix.is_free() && position < n) {
                match following.iter().position(|known| known.0 == prefix) {
                    Some(known) => following[known].1 += share / q as f32,
                    None if following.len() < MAX_PREFIXES => {
                        push(&mut following, (prefix, share / q as f32))?
                    }
                    None => {}
                }
            }
        }
        following.retain(|known| known.1 >= rarest);
        following.truncate(most_rows - rows.len());
        for prefix in current.iter().flat_map(|&(prefix, _)| longer(prefix)) {
            let row = match following.iter().position(|known| known.0 == prefix) {
                Some(index) => ((rows.len() + index) * q) as u16,
                None if prefix.is_free() => FREE,
                None => RARE,
            };
            push(&mut next, row)?;
        }
        following.iter().try_for_each(|known| push(&mut rows, (position, known.0)))?;
        current = following;
    }
    Ok((rows, next))
}
