use crate::storage::error::PageError;
use crate::storage::page::{PageCodec, PageReport};
use crate::{Error, Sample};

/// Cells that are programmed and read a page at a time.
///
/// Pages must be independent: programming one, even if it fails, leaves the others as they were.
///
/// ```
/// use pearson_codes::storage::{BlockStore, Medium, PageCodec, PageState};
///
/// struct Ram(Vec<Option<Vec<u8>>>);
///
/// impl Medium for Ram {
///     type Sample = u8;
///     type Error = std::convert::Infallible;
///
///     fn pages(&self) -> u64 {
///         self.0.len() as u64
///     }
///
///     fn cells_per_page(&self) -> usize {
///         12_352
///     }
///
///     fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error> {
///         self.0[page as usize] = Some(cells.to_vec());
///         Ok(())
///     }
///
///     fn read(&mut self, page: u64, samples: &mut [u8]) -> Result<PageState, Self::Error> {
///         let Some(cells) = &self.0[page as usize] else { return Ok(PageState::Blank) };
///         samples.copy_from_slice(cells);
///         Ok(PageState::Programmed)
///     }
/// }
///
/// let mut store = BlockStore::new(Ram(vec![None; 16]), PageCodec::default())?;
/// store.write_at(5000, b"hello")?;
/// let mut bytes = [9; 7];
/// store.read_at(4999, &mut bytes)?;
/// assert_eq!(&bytes, b"\0hello\0");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Medium {
    /// What a read of one cell gives.
    type Sample: Sample;
    /// How the medium itself fails.
    type Error: core::fmt::Debug;

    /// The number of pages. It must not change.
    fn pages(&self) -> u64;

    /// The number of cells in each page. It must not change.
    fn cells_per_page(&self) -> usize;

    /// Sets each cell of a page to its level, erasing first if the medium needs that.
    ///
    /// # Errors
    ///
    /// The medium's own.
    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error>;

    /// Reads a sample from each cell of a page, unless the page is blank.
    ///
    /// # Errors
    ///
    /// The medium's own.
    fn read(&mut self, page: u64, samples: &mut [Self::Sample]) -> Result<PageState, Self::Error>;

    /// Not part of the interface: a store is about to read with this codec.
    #[doc(hidden)]
    fn suit(&mut self, _: Suited<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// Not part of the interface: how a store reads. A medium that has no samples does it in its own way.
    #[doc(hidden)]
    fn decode_page(
        &mut self,
        page: u64,
        decoding: Decoding<'_, Self::Sample>,
    ) -> Result<Decoded, Self::Error> {
        let Decoding { codec, samples, address, payload } = decoding;
        let is_blank = self.read(page, samples)? == PageState::Blank;
        Ok((!is_blank).then(|| codec.read_for(address, samples, payload)))
    }
}

/// The address that a page was written for, and its report. `None` if it is blank.
pub(in crate::storage) type Decoded = Option<Result<(u64, PageReport), PageError>>;

/// What a store shows to [`Medium::suit`]. Users cannot name it.
#[derive(Debug)]
pub struct Suited<'a>(pub(in crate::storage) &'a PageCodec);

/// What a store lends to [`Medium::decode_page`]. Users cannot name it.
#[derive(Debug)]
pub struct Decoding<'a, S> {
    pub(in crate::storage) codec: &'a mut PageCodec,
    pub(in crate::storage) samples: &'a mut [S],
    /// The address that the page must have, or `None` for any.
    pub(in crate::storage) address: Option<u64>,
    pub(in crate::storage) payload: &'a mut [u8],
}

/// What a [`Medium`] knows of a page apart from its samples.
///
/// With gain and offset unknown, noise on untouched cells looks just like a ruined page, so only
/// the medium can tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PageState {
    /// Programming of this page has certainly never begun.
    Blank,
    /// Programming has begun at some time, or the medium cannot tell.
    Programmed,
}

impl<M: Medium + ?Sized> Medium for &mut M {
    type Sample = M::Sample;
    type Error = M::Error;

    fn pages(&self) -> u64 {
        (**self).pages()
    }

    fn cells_per_page(&self) -> usize {
        (**self).cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error> {
        (**self).program(page, cells)
    }

    fn read(&mut self, page: u64, samples: &mut [Self::Sample]) -> Result<PageState, Self::Error> {
        (**self).read(page, samples)
    }

    fn suit(&mut self, codec: Suited<'_>) -> Result<(), Error> {
        (**self).suit(codec)
    }

    fn decode_page(
        &mut self,
        page: u64,
        decoding: Decoding<'_, M::Sample>,
    ) -> Result<Decoded, Self::Error> {
        (**self).decode_page(page, decoding)
    }
}
