use crate::memory::OutOfMemory;
use alloc::vec::Vec;
use num_bigint::BigUint;

/// What went wrong in a codebook, detector, encoder or decoder, and where.
///
/// Words and the positions within them are counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside its limits.
    #[error("{name} = {value} is outside the limits {min} ≤ {name} ≤ {max}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter, such as `q` or `n`.
        name: &'static str,
        /// The value that was given.
        value: usize,
        /// The least value allowed.
        min: usize,
        /// The greatest value allowed, given the other parameters.
        max: usize,
    },

    /// A name stands for none of the choices.
    #[error("{what} {name:?} is none of {}", known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// What was to be chosen, such as `ecc`.
        what: &'static str,
        /// The name that was given.
        name: alloc::boxed::Box<str>,
        /// The valid names.
        known: alloc::boxed::Box<[&'static str]>,
    },

    /// A reference symbol was listed twice.
    #[error("reference symbol {symbol} is listed twice")]
    #[non_exhaustive]
    RepeatedReference {
        /// The repeated symbol.
        symbol: u8,
    },

    /// The codebook has words that no Pearson detector can tell apart.
    #[error("not a Pearson code: {}", describe_witness(.symbols, .twin))]
    #[non_exhaustive]
    NotPearson {
        /// The distinct symbols of an offending codeword. A single one means a constant word.
        symbols: Vec<u8>,
        /// What they become in another codeword of the same shape. Empty for a constant word.
        twin: Vec<u8>,
    },

    /// A word has all its symbols equal, against Property B.
    #[error("word {word} is constant, which Property B forbids")]
    #[non_exhaustive]
    ConstantWord {
        /// The word's index.
        word: usize,
    },

    /// One word is another shifted and scaled, or repeated, against Property A.
    #[error("words {first} and {second} differ only in gain and offset, which Property A forbids")]
    #[non_exhaustive]
    TwinWords {
        /// The earlier word's index.
        first: usize,
        /// The later word's index.
        second: usize,
    },

    /// A word has the wrong number of symbols or samples.
    #[error("word {word} has length {found}, not {expected}")]
    #[non_exhaustive]
    WordLength {
        /// The word's index.
        word: usize,
        /// Its length.
        found: usize,
        /// The length of a word.
        expected: usize,
    },

    /// A buffer does not have the length that the call needs.
    #[error("`{name}` has length {found}, but {expected} is needed")]
    #[non_exhaustive]
    BufferLength {
        /// The argument.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },

    /// A length does not fit in `usize`.
    #[error("the data is too long for this machine's address space")]
    TooLong,

    /// A symbol is not below q.
    #[error("symbol {symbol} at position {position} is not below q = {q}")]
    #[non_exhaustive]
    SymbolOutOfRange {
        /// The symbol's position in its word.
        position: usize,
        /// The symbol.
        symbol: u8,
        /// The number of levels.
        q: usize,
    },

    /// A word is not in the codebook.
    #[error("the word is not in the codebook: {reason}")]
    #[non_exhaustive]
    NotACodeword {
        /// The rule that it breaks.
        reason: &'static str,
    },

    /// A rank is not below the codebook's size.
    #[error("rank {} is not below the codebook's size, {}", abbreviate(.rank), abbreviate(.size))]
    #[non_exhaustive]
    RankOutOfRange {
        /// The rank that was given.
        rank: BigUint,
        /// The codebook's size.
        size: BigUint,
    },

    /// A sample is NaN or infinite.
    #[error("sample {position} of word {word} is NaN or infinite")]
    #[non_exhaustive]
    NonFiniteSample {
        /// The word's index.
        word: usize,
        /// The sample's position in that word.
        position: usize,
    },

    /// All samples of a word are equal, so it correlates with nothing.
    #[error("word {word} is flat: all its samples are equal")]
    #[non_exhaustive]
    FlatWord {
        /// The word's index.
        word: usize,
    },

    /// The detected word, or its group, is one that the encoder never emits.
    #[error("word {word} was misread or has other parameters: the encoder never emits it")]
    #[non_exhaustive]
    UnusedWord {
        /// The index of the word, or of the first word of its group.
        word: usize,
    },

    /// The stream does not end as the encoder ends one.
    #[error("the stream of {words} words lacks its end mark: it is cut short or misread")]
    #[non_exhaustive]
    MissingEnd {
        /// The number of words in the stream.
        words: usize,
    },

    /// Bytes were asked for, but the stream holds a number of bits that is no multiple of 8.
    #[error("the stream holds {bits} bits, which is not a whole number of bytes")]
    #[non_exhaustive]
    PartialByte {
        /// The number of bits in the stream.
        bits: u64,
    },

    /// A page's parity words are too few to hold an LDPC code.
    #[error(
        "an LDPC code needs {needed} bits of parity, but there is room for {bits}: raise the parity"
    )]
    #[non_exhaustive]
    TooLittleParity {
        /// The bits that the parity words hold.
        bits: usize,
        /// The least that would do.
        needed: usize,
    },

    /// A chip's thresholds are too few to tell the levels apart, or more than 2²³.
    #[error("the thresholds from {low} to {high} are not the {} to 8388608 that {q} levels need", q - 1)]
    #[non_exhaustive]
    ThresholdRange {
        /// The lowest threshold.
        low: i32,
        /// The highest.
        high: i32,
        /// The number of levels.
        q: usize,
    },

    /// The allocator refused memory for building an object, or for its reserve.
    #[error("out of memory")]
    OutOfMemory,
}

#[doc(hidden)]
impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl Error {
    pub(crate) fn check_range(
        name: &'static str,
        value: usize,
        min: usize,
        max: usize,
    ) -> Result<(), Self> {
        if (min..=max).contains(&value) {
            Ok(())
        } else {
            Err(Self::OutOfRange { name, value, min, max })
        }
    }

    pub(crate) fn check_buffer(
        name: &'static str,
        found: usize,
        expected: usize,
    ) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::BufferLength { name, found, expected }) }
    }

    pub(crate) fn check_word(word: usize, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::WordLength { word, found, expected }) }
    }

    /// The number of words in `length` samples, which must be whole.
    pub(crate) fn count_words(length: usize, n: usize) -> Result<usize, Self> {
        match (length / n, length % n) {
            (words, 0) => Ok(words),
            (word, found) => Err(Self::WordLength { word, found, expected: n }),
        }
    }
}

fn describe_witness(symbols: &[u8], twin: &[u8]) -> alloc::string::String {
    if twin.is_empty() {
        alloc::format!("it holds the constant word of the symbol {symbols:?} (Property B)")
    } else {
        alloc::format!("words of the symbols {symbols:?} have twins of {twin:?} (Property A)")
    }
}

/// A number for a message. Codebook sizes reach 157,000 digits, so a long one is given by its bit length.
fn abbreviate(number: &BigUint) -> alloc::string::String {
    match number.bits() {
        0..=256 => alloc::format!("{number}"),
        bits => alloc::format!("(a number of {bits} bits)"),
    }
}
