//! What the stores have in common: their methods on bytes, and the traits of `embedded-storage` and `std::io`.

/// Implements them for a store with the field `bytes`, whose medium has the given trait.
macro_rules! byte_store {
    ($store:ident: $medium:path) => {
        impl<M: $medium> $store<M> {
            /// Gathers writes to one page until another page is written, or [`sync`](Self::sync) or
            /// `Write::flush` is called. Pages still reach the medium in the order of the writes.
            ///
            /// Dropping the store loses what has been gathered, just as a power cut does.
            #[must_use]
            pub fn with_coalescing(mut self) -> Self {
                self.bytes.coalesces = true;
                self
            }

            /// Takes all the working memory that the store and its codec can ever need. Afterwards only a scrub
            /// allocates, for the lists of its [report](crate::storage::ScrubReport) and to remember worn pages. Call
            /// it after [`with_coalescing`](Self::with_coalescing).
            ///
            /// # Errors
            ///
            /// [`Error::OutOfMemory`](crate::Error::OutOfMemory) if the allocator refuses.
            pub fn reserve(&mut self) -> Result<(), $crate::Error> {
                self.bytes.reserve()
            }

            /// The bytes that [`reserve`](Self::reserve) asks for, the codec's among them, beyond what opening took.
            #[must_use]
            pub fn reserve_bytes(&mut self) -> usize {
                self.bytes.reserve_bytes()
            }

            /// The number of pages in the store, without those that it keeps for itself.
            #[must_use]
            pub fn pages(&self) -> u64 {
                self.bytes.pages.count()
            }

            /// The number of bytes in the store.
            #[must_use]
            pub fn capacity_bytes(&self) -> u64 {
                self.bytes.capacity()
            }

            /// The page codec.
            #[must_use]
            pub fn codec(&self) -> &$crate::storage::PageCodec {
                &self.bytes.pages.device().codec
            }

            /// The medium.
            #[must_use]
            pub fn medium(&self) -> &M {
                &self.bytes.pages.device().medium
            }

            /// The medium, to change. The store forgets the one page that it had cached.
            pub fn medium_mut(&mut self) -> &mut M {
                self.bytes.forget_cache();
                &mut self.bytes.pages.device_mut().medium
            }

            /// Gives the medium back. It tries to [`sync`](Self::sync); do that first to learn of a failure.
            #[must_use]
            pub fn into_medium(mut self) -> M {
                let _ = self.sync();
                self.bytes.pages.into_medium()
            }

            /// Fills `bytes` from `offset` on.
            ///
            /// # Errors
            ///
            /// [`StoreError::OutOfBounds`], or the first page that fails. The bytes before it are filled.
            pub fn read_at(
                &mut self,
                offset: u64,
                bytes: &mut [u8],
            ) -> Result<(), StoreError<M::Error>> {
                self.bytes.read_at(offset, bytes)
            }

            /// Writes `bytes` from `offset` on, page by page in ascending order.
            ///
            /// # Errors
            ///
            /// [`StoreError::OutOfBounds`], or the first page that fails. The pages before it are written.
            /// Part of a damaged page cannot be written, since the rest is unknown; all of it can.
            pub fn write_at(
                &mut self,
                offset: u64,
                bytes: &[u8],
            ) -> Result<(), StoreError<M::Error>> {
                self.bytes.write_at(offset, bytes)
            }

            /// Writes the page that has been [gathered](Self::with_coalescing), if there is one. When it
            /// returns, every write before it outlasts a power cut.
            ///
            /// # Errors
            ///
            /// As for [`write_at`](Self::write_at). The page stays gathered, and the next write tries again.
            pub fn sync(&mut self) -> Result<(), StoreError<M::Error>> {
                self.bytes.sync()
            }

            /// Reads one page from the medium and says how that went, or `None` if nothing is stored there.
            ///
            /// # Errors
            ///
            /// As for [`read_at`](Self::read_at).
            pub fn check_page(
                &mut self,
                page: u64,
            ) -> Result<Option<$crate::storage::PageReport>, StoreError<M::Error>> {
                self.bytes.check_page(page)
            }

            /// Gives up a page that cannot be decoded, and makes it zeros. Returns the offsets of the bytes
            /// that are lost for good, or `None` if the page reads, and has been left alone.
            ///
            /// # Errors
            ///
            /// As for [`write_at`](Self::write_at). A page that a later release wrote is not damaged, and
            /// gives [`StoreError::Page`].
            pub fn discard_damaged_page(
                &mut self,
                page: u64,
            ) -> Result<Option<core::ops::Range<u64>>, StoreError<M::Error>> {
                self.bytes.discard_damaged_page(page)
            }

            /// Reads every page and the store's own records, and rewrites those whose
            /// [`margin`](crate::storage::PageReport::margin) is below `min_margin`. 0.5 is a reasonable choice.
            ///
            /// A page that rewriting would leave below that is listed as [`worn`](ScrubReport::worn). While the
            /// store is open, it is rewritten only once its margin has fallen well below what it would then
            /// have. A `min_margin` above 1 rewrites every page.
            ///
            /// An LDPC codec also rewrites every Reed–Solomon page. Where the parity
            /// [corrects no errors](crate::storage::PageCodec::corrects_errors), a page that is right counts
            /// as having the margin 1.
            ///
            /// # Errors
            ///
            /// A failure to read or write ends the scrub; [`scrub_pages`](Self::scrub_pages) goes on. Damaged
            /// pages end neither: the report lists them.
            pub fn scrub(&mut self, min_margin: f64) -> Result<ScrubReport, StoreError<M::Error>> {
                self.bytes.scrub(min_margin)
            }

            /// Scrubs those pages of a range that the store has, and goes on where the medium fails. A range
            /// that begins at 0 takes in the store's own records.
            pub fn scrub_pages(
                &mut self,
                pages: core::ops::Range<u64>,
                min_margin: f64,
            ) -> ScrubReport {
                self.bytes.scrub_pages(pages, min_margin)
            }
        }

        impl<M: $medium> core::fmt::Debug for $store<M> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($store))
                    .field("codebook", self.codec().codebook())
                    .field("capacity", &self.capacity_bytes())
                    .finish_non_exhaustive()
            }
        }

        impl<M: $medium> embedded_storage::ReadStorage for $store<M> {
            type Error = StoreError<M::Error>;

            fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
                $crate::storage::store::bytes::check_bounds(
                    offset.into(),
                    bytes.len(),
                    self.capacity() as u64,
                )?;
                self.read_at(offset.into(), bytes)
            }

            /// At most 4 GiB, which is as far as this trait's offsets reach.
            fn capacity(&self) -> usize {
                usize::try_from(self.capacity_bytes().min(1 << 32)).unwrap_or(usize::MAX)
            }
        }

        impl<M: $medium> embedded_storage::Storage for $store<M> {
            fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
                let capacity = embedded_storage::ReadStorage::capacity(self) as u64;
                $crate::storage::store::bytes::check_bounds(offset.into(), bytes.len(), capacity)?;
                self.write_at(offset.into(), bytes)?;
                // The trait has no flush.
                if self.bytes.coalesces { Ok(()) } else { self.sync() }
            }
        }

        #[cfg(feature = "std")]
        impl<M: $medium> std::io::Read for $store<M>
        where
            M::Error: Send + Sync + 'static,
        {
            fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
                Ok(self.bytes.transfer(bytes.len(), |store, offset, count| {
                    store.read_at(offset, &mut bytes[..count])
                })?)
            }
        }

        /// After an error the cursor has not moved, but the page may be new: a failed program can still have
        /// taken effect. Writing the same bytes again is right either way.
        #[cfg(feature = "std")]
        impl<M: $medium> std::io::Write for $store<M>
        where
            M::Error: Send + Sync + 'static,
        {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                Ok(self.bytes.transfer(bytes.len(), |store, offset, count| {
                    store.write_at(offset, &bytes[..count])
                })?)
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(self.sync()?)
            }
        }

        #[cfg(feature = "std")]
        impl<M: $medium> std::io::Seek for $store<M> {
            fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
                self.bytes.seek(to)
            }
        }
    };
}
pub(super) use byte_store;

#[cfg(feature = "std")]
mod file {
    use crate::Error;
    use crate::storage::error::StoreError;
    use crate::storage::store::bytes::{ByteStore, Pages};
    use std::io::{self, ErrorKind, SeekFrom};

    impl<P: Pages> ByteStore<P> {
        /// Transfers bytes at the cursor, and returns how many. It stays within one page, so that an error
        /// never hides bytes that were transferred.
        pub(in crate::storage::store) fn transfer<E>(
            &mut self,
            wanted: usize,
            transfer: impl FnOnce(&mut Self, u64, usize) -> Result<(), E>,
        ) -> Result<usize, E> {
            let (page_len, position) = (self.payload.len() as u64, self.position);
            let count = wanted.min(if position < self.capacity() {
                page_len - position % page_len
            } else {
                0
            } as usize);
            if count > 0 {
                transfer(self, position, count)?;
                self.position += count as u64;
            }
            Ok(count)
        }

        pub(in crate::storage::store) fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            let position = match to {
                SeekFrom::Start(offset) => Some(offset),
                SeekFrom::End(offset) => self.capacity().checked_add_signed(offset),
                SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            };
            self.position = position.ok_or_else(|| {
                io::Error::new(
                    ErrorKind::InvalidInput,
                    "seek to a negative or overflowing position",
                )
            })?;
            Ok(self.position)
        }
    }

    /// The [`StoreError`] stays inside, for [`io::Error::downcast`].
    impl<E: core::fmt::Debug + Send + Sync + 'static> From<StoreError<E>> for io::Error {
        fn from(error: StoreError<E>) -> Self {
            let kind = match error {
                StoreError::Medium { .. } => ErrorKind::Other,
                StoreError::Argument(Error::OutOfMemory) => ErrorKind::OutOfMemory,
                StoreError::WornOut => ErrorKind::StorageFull,
                StoreError::Page { .. }
                | StoreError::JournalHoldsData { .. }
                | StoreError::NotFormatted
                | StoreError::RecordsLost => ErrorKind::InvalidData,
                StoreError::OutOfBounds { .. }
                | StoreError::JournalLength { .. }
                | StoreError::OtherCodec
                | StoreError::OtherGeometry { .. }
                | StoreError::Argument(_) => ErrorKind::InvalidInput,
            };
            Self::new(kind, error)
        }
    }
}
