//! Which method ranks a codebook's words.

use super::balanced::Balanced;
use super::counts::{Counts, Rows};
use super::limbs;
use super::long::Long;
use super::prefix::Prefix;
use super::radix::{MAX_SHORT_LIMBS, Radix};
use super::short::{self, Short};
use crate::memory::{Fallible, OnceBox, Reservation, boxed};

pub(crate) struct Ranker(Method);

enum Method {
    Balanced(Balanced),
    Prefixes(Prefixes),
}

/// The ranker of words that complete `start` after their pilots. Tables are built when they are first needed.
struct Prefixes {
    start: Prefix,
    q: usize,
    n: usize,
    width: usize,
    pilots: usize,
    radix: Radix,
    tables: OnceBox<Tables>,
    long: OnceBox<Long>,
}

enum Tables {
    Short(Short),
    /// Ranks one word at a time, in fixed memory. Long words are ranked faster by [`Long`], which allocates.
    Single(Counts),
}

impl Ranker {
    pub(super) fn new(start: Prefix, [q, n, width]: [usize; 3], pilots: usize) -> Self {
        let (radix, tables, long) = (Radix::new(q), OnceBox::new(), OnceBox::new());
        Self(Method::Prefixes(Prefixes { start, q, n, width, pilots, radix, tables, long }))
    }

    pub(super) fn balanced(code: Balanced) -> Self {
        Self(Method::Balanced(code))
    }

    pub(super) fn as_balanced(&self) -> Option<&Balanced> {
        if let Method::Balanced(code) = &self.0 { Some(code) } else { None }
    }

    /// Builds the tables, which every other call needs.
    #[inline]
    pub(crate) fn prepare(&self) -> Fallible<()> {
        match &self.0 {
            Method::Prefixes(code) if code.tables.get().is_none() => code.build_tables(),
            _ => Ok(()),
        }
    }

    pub(crate) fn reserve(&self, work: &mut Rows, reservation: &mut Reservation) {
        if let Method::Prefixes(code) = &self.0 {
            let (Tables::Short(Short { counts, .. }) | Tables::Single(counts)) = code.tables();
            counts.reserve(work, reservation);
            work.is_reserved |= reservation.takes();
        }
    }

    /// Ranks many words, end to end, whose symbols are below q. Stops at the first that is no codeword,
    /// and returns how many came before it.
    pub(crate) fn rank(&self, words: &[u8], ranks: &mut [u64], work: &mut Rows) -> usize {
        let mut each = |[n, width]: [usize; 2], rank: &mut dyn FnMut(&[u8], &mut [u64]) -> bool| {
            let pairs = words.chunks_exact(n).zip(ranks.chunks_exact_mut(width));
            pairs.map_while(|(word, place)| rank(word, place).then_some(())).count()
        };
        match &self.0 {
            Method::Balanced(code) => each(code.lengths(), &mut |word, rank| {
                code.rank(word).map(|found| limbs::from_u128(found, rank)).is_some()
            }),
            Method::Prefixes(code) => match code.tables() {
                Tables::Short(short) => short.rank(words, ranks, work),
                Tables::Single(counts) => each([code.n, code.width], &mut |word, rank| {
                    code.rank(counts, word, rank, work)
                }),
            },
        }
    }

    /// Unranks many words, end to end. The ranks must be below the size, and are used up.
    pub(crate) fn unrank(&self, ranks: &mut [u64], words: &mut [u8], work: &mut Rows) {
        let mut each = |[n, width]: [usize; 2], unrank: &mut dyn FnMut(&mut [u64], &mut [u8])| {
            let pairs = ranks.chunks_exact_mut(width).zip(words.chunks_exact_mut(n));
            pairs.for_each(|(rank, word)| unrank(rank, word));
        };
        match &self.0 {
            Method::Balanced(code) => each(code.lengths(), &mut |rank, word| {
                code.unrank(rank.iter().rfold(0, |high, &low| high << 64 | u128::from(low)), word);
            }),
            Method::Prefixes(code) => match code.tables() {
                Tables::Short(short) => short.unrank(ranks, words, work),
                Tables::Single(counts) => {
                    each([code.n, code.width], &mut |rank, word| {
                        code.unrank(counts, rank, word, work)
                    });
                }
            },
        }
    }
}

impl Prefixes {
    #[cold]
    fn build_tables(&self) -> Fallible<()> {
        let sizes = [self.q, self.n - self.pilots, self.width];
        let tables = match self.pilots == 0 && self.width <= MAX_SHORT_LIMBS {
            true => Tables::Short(Short::new(self.start, sizes, short::RAREST)?),
            false => Tables::Single(Counts::new(self.start, sizes, false)?),
        };
        // Another thread may have been faster.
        let _ = self.tables.set(boxed(tables)?);
        Ok(())
    }

    fn tables(&self) -> &Tables {
        self.tables.get().expect("the ranker has been prepared")
    }

    /// The ranker for long words, if they are long and it may allocate. Without `std`, big integers would take more
    /// flash than long words are worth.
    fn long(&self, work: &Rows) -> Option<&Long> {
        let pays = cfg!(feature = "std") && self.width > MAX_SHORT_LIMBS && !work.is_reserved;
        pays.then(|| -> &Long {
            self.long.get_or_init(|| Long::new(self.start, self.q, self.n - self.pilots).into())
        })
    }

    fn pilots(&self) -> impl Iterator<Item = u8> {
        [0, (self.q - 1) as u8].into_iter().take(self.pilots)
    }

    fn rank(&self, counts: &Counts, word: &[u8], rank: &mut [u64], work: &mut Rows) -> bool {
        let (pilots, rest) = word.split_at(self.pilots);
        if !self.pilots().eq(pilots.iter().copied()) {
            return false;
        } else if let Some(long) = self.long(work) {
            return long.rank(rest, rank);
        }
        let Some(head) = self.start.freed_by(rest) else { return false };
        self.radix.value(&rest[head..], rank);
        counts.rank(self.start, rest, rank, work).is_some()
    }

    fn unrank(&self, counts: &Counts, rank: &mut [u64], word: &mut [u8], work: &mut Rows) {
        word.fill(0);
        word.iter_mut().zip(self.pilots()).for_each(|(cell, pilot)| *cell = pilot);
        let rest = &mut word[self.pilots..];
        if let Some(long) = self.long(work) {
            return long.unrank(rank, rest);
        }
        counts.unrank(self.start, rank, rest, work);
        self.radix.merge_digits(rank, self.width, rest, self.n - self.pilots);
    }
}
