//! The two properties that make a set of words a Pearson code.

use super::prefix::SymbolSet;
use crate::Error;
use crate::memory::collected;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use num_integer::Integer;

/// The one word of P(q,n) that differs from `word` only in gain and offset.
///
/// It is `word` less its least symbol, divided by the greatest common divisor of what remains.
/// A constant or empty word has none.
///
/// ```
/// assert_eq!(pearson_codes::twin(&[3, 7, 5]), Some(vec![0, 2, 1]));
/// assert_eq!(pearson_codes::twin(&[3, 3, 3]), None);
/// ```
#[must_use]
pub fn twin(word: &[u8]) -> Option<Vec<u8>> {
    let mut twin = word.to_vec();
    (reduce_to_twin(&mut twin) > 0).then_some(twin)
}

/// Replaces a word by its [`twin`], and returns the divisor. A word without a twin is left as it is, and gives 0.
pub(crate) fn reduce_to_twin(word: &mut [u8]) -> u8 {
    let least = word.iter().copied().min().unwrap_or(0);
    let mut divisor = 0;
    for symbol in word.iter() {
        divisor = (symbol - least).gcd(&divisor);
        if divisor == 1 {
            break;
        }
    }
    if divisor != 0 && (least, divisor) != (0, 1) {
        word.iter_mut().for_each(|symbol| *symbol = (*symbol - least) / divisor);
    }
    divisor
}

/// Checks that a list of words is a Pearson code.
///
/// Property A: no word is another one shifted and scaled by a positive factor.
/// Property B: no word is constant.
///
/// # Errors
///
/// The first offence, by index in the list: [`Error::TwinWords`] (also for a repeated word),
/// [`Error::ConstantWord`], or [`Error::WordLength`] if a word is not as long as the first.
///
/// ```
/// use pearson_codes::{Error, check_pearson_code};
///
/// assert!(check_pearson_code([[0, 1, 2], [0, 2, 1]]).is_ok());
/// let offence = check_pearson_code([[0, 1, 2], [0, 2, 1], [1, 3, 5]]);
/// assert!(matches!(offence, Err(Error::TwinWords { first: 0, second: 2, .. })));
/// ```
pub fn check_pearson_code(words: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<(), Error> {
    let mut seen = BTreeMap::new();
    let mut n = None;
    for (index, word) in words.into_iter().enumerate() {
        let word = word.as_ref();
        Error::check_word(index, word.len(), *n.get_or_insert(word.len()))?;
        let twin = twin(word).ok_or(Error::ConstantWord { word: index })?;
        if let Some(first) = seen.insert(twin, index) {
            return Err(Error::TwinWords { first, second: index });
        }
    }
    Ok(())
}

/// Decides whether S(q,n)(references) is a Pearson code.
///
/// Codewords x ≠ f(x), with f affine and increasing, exist exactly when f and its inverse both
/// take every reference into the alphabet, and n symbols are enough for x to hold the references
/// and their preimages. Such an f is fixed by the images of the outermost references.
pub(super) fn check_constrained(q: usize, n: usize, references: SymbolSet) -> Result<(), Error> {
    let mut list = [0; 256];
    list.iter_mut().zip(references.iter()).for_each(|(place, symbol)| *place = symbol);
    let listed = &list[..references.len()];
    let [first, .., last] = *listed else {
        return Err(Error::NotPearson { symbols: collected(references.iter())?, twin: Vec::new() });
    };
    let outermost = (i32::from(first), i32::from(last));
    let map = |symbol: u8, from: (i32, i32), to: (i32, i32)| {
        let (steps, rest) =
            ((i32::from(symbol) - from.0) * (to.1 - to.0)).div_rem(&(from.1 - from.0));
        (rest == 0 && (0..q as i32).contains(&(to.0 + steps))).then_some((to.0 + steps) as u8)
    };
    let witness = |images: (i32, i32)| {
        let mut symbols = references;
        for &reference in listed {
            symbols = symbols.with(map(reference, images, outermost)?);
        }
        let has_twin = symbols.iter().all(|symbol| map(symbol, outermost, images).is_some());
        (has_twin && symbols.len() <= n).then_some((symbols, images))
    };
    let pairs = (0..q as i32).flat_map(|low| (low + 1..q as i32).map(move |high| (low, high)));
    let Some((symbols, images)) = pairs.filter(|&images| images != outermost).find_map(witness)
    else {
        return Ok(());
    };
    let twin = collected(symbols.iter().filter_map(|symbol| map(symbol, outermost, images)))?;
    Err(Error::NotPearson { symbols: collected(symbols.iter())?, twin })
}
