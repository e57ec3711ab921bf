use crate::arguments::{check_length, create, fill, given, input, output};
use crate::status::{Status, call};
use alloc::boxed::Box;
use core::mem::MaybeUninit;
use pearson_codes::{self as pc, BigUint};

/// A set of words of n symbols below q, in lexicographic order. 2 <= q <= 256 and 2 <= n <= 65536.
pub struct Codebook(pub(crate) pc::Codebook);

#[repr(C)]
pub struct CodebookInfo {
    pub size: usize,
    pub q: usize,
    pub n: usize,
    /// The whole bits that a word carries.
    pub bits_per_word: usize,
    /// The bits of a level's Gray code, and so the ratios of a cell in a soft reading.
    pub llrs_per_cell: usize,
    /// The bytes in a rank, and in the number of words. Both are little-endian.
    pub rank_len: usize,
    /// Only such a codebook can be detected, and carry data.
    pub is_pearson_code: bool,
    /// n - log_q of the number of words.
    pub redundancy: f64,
}

impl Codebook {
    fn rank_len(&self) -> usize {
        self.0.bits_per_word() / 8 + 1
    }

    fn spell(&self, number: &BigUint, bytes: &mut [u8]) -> Result<(), crate::status::Failure> {
        check_length("rank", bytes.len(), self.rank_len())?;
        let mut digits = number.to_bytes_le().into_iter();
        bytes.fill_with(|| digits.next().unwrap_or(0));
        Ok(())
    }
}

/// P(q,n): the words whose least symbol is 0 and whose greatest common divisor is 1.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_codebook_optimal(
    q: usize,
    n: usize,
    out: Option<&mut MaybeUninit<*mut Codebook>>,
) -> Status {
    create(out, || Ok(Codebook(pc::Codebook::optimal(q, n)?)))
}

/// The words in which each reference symbol appears.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_codebook_t_constrained(
    q: usize,
    n: usize,
    references: *const u8,
    references_len: usize,
    out: Option<&mut MaybeUninit<*mut Codebook>>,
) -> Status {
    create(out, || {
        // SAFETY: the buffer is as long as the caller says.
        let references = unsafe { input("references", references, references_len) }?;
        Ok(Codebook(pc::Codebook::t_constrained(q, n, references)?))
    })
}

/// The words that begin with 0 and q - 1.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_codebook_pilots(
    q: usize,
    n: usize,
    out: Option<&mut MaybeUninit<*mut Codebook>>,
) -> Status {
    create(out, || Ok(Codebook(pc::Codebook::pilots(q, n)?)))
}

/// The largest set of words with one sum and one energy. Only short words have one.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_codebook_balanced(
    q: usize,
    n: usize,
    out: Option<&mut MaybeUninit<*mut Codebook>>,
) -> Status {
    create(out, || Ok(Codebook(pc::Codebook::balanced(q, n)?)))
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_codebook_free(book: Option<Box<Codebook>>) {
    drop(book);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_codebook_get_info(
    book: Option<&Codebook>,
    info: *mut CodebookInfo,
) -> Status {
    let describe = || {
        let handle @ Codebook(book) = given("book", book)?;
        Ok(CodebookInfo {
            size: 0,
            q: book.q(),
            n: book.n(),
            bits_per_word: book.bits_per_word(),
            llrs_per_cell: book.q().next_power_of_two().ilog2() as usize,
            rank_len: handle.rank_len(),
            redundancy: book.redundancy(),
            is_pearson_code: book.is_pearson_code(),
        })
    };
    // SAFETY: the struct is as long as it says.
    unsafe { fill("info", info, describe) }
}

/// The number of words.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_codebook_size(
    book: Option<&Codebook>,
    size: *mut u8,
    rank_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffer is as long as the caller says.
        let (book, size) = (given("book", book)?, unsafe { output("size", size, rank_len) }?);
        book.spell(book.0.size(), size)
    })
}

/// The position of a codeword, from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_codebook_rank(
    book: Option<&Codebook>,
    word: *const u8,
    word_len: usize,
    rank: *mut u8,
    rank_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (book, word, rank) = unsafe {
            (given("book", book)?, input("word", word, word_len)?, output("rank", rank, rank_len)?)
        };
        book.spell(&book.0.rank(word)?, rank)
    })
}

/// The codeword at a position, which may have any length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_codebook_unrank(
    book: Option<&Codebook>,
    rank: *const u8,
    rank_len: usize,
    word: *mut u8,
    word_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (book, rank, word) = unsafe {
            (given("book", book)?, input("rank", rank, rank_len)?, output("word", word, word_len)?)
        };
        check_length("word", word_len, book.0.n())?;
        word.copy_from_slice(&book.0.unrank(&BigUint::from_bytes_le(rank))?);
        Ok(())
    })
}
