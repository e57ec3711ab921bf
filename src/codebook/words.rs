use super::Codebook;
use alloc::vec::Vec;
use num_bigint::BigUint;

/// The words of a codebook in lexicographic order, from [`Codebook::words`].
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Words {
    book: Codebook,
    next_rank: BigUint,
}

impl Codebook {
    /// All codewords, in lexicographic order.
    ///
    /// ```
    /// let words: Vec<_> = pearson_codes::Codebook::optimal(2, 3)?.words().take(3).collect();
    /// assert_eq!(words, [[0, 0, 1], [0, 1, 0], [0, 1, 1]]);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn words(&self) -> Words {
        Words { book: self.clone(), next_rank: BigUint::ZERO }
    }
}

impl Iterator for Words {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let word = self.book.unrank(&self.next_rank).ok()?;
        self.next_rank += 1_u32;
        Some(word)
    }

    fn nth(&mut self, skipped: usize) -> Option<Vec<u8>> {
        self.next_rank = (&self.next_rank + skipped).min(self.book.size().clone());
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = usize::try_from(self.book.size() - &self.next_rank).ok();
        (left.unwrap_or(usize::MAX), left)
    }
}

impl core::iter::FusedIterator for Words {}
