//! Words as lines of text.

/// What stands in the place of a flat word, and of one with NaN or infinity.
pub(crate) const MARKS: [&str; 2] = ["flat", "not-finite"];

pub(crate) fn write_word(word: &[u8], text: &mut Vec<u8>) {
    for &symbol in word {
        let digits = [b'0' + symbol / 100, b'0' + symbol / 10 % 10, b'0' + symbol % 10, b' '];
        text.extend_from_slice(&digits[usize::from(symbol < 100) + usize::from(symbol < 10)..]);
    }
    text.pop();
}
