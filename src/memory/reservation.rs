use super::fallible::{Fallible, OutOfMemory};
use super::workspace::Workspace;
use alloc::vec::Vec;

/// A visitor of an object's working buffers, each of which states the greatest length that it can reach. One pass adds
/// up their sizes, and another allocates them.
#[derive(Default)]
pub(crate) struct Reservation {
    takes: bool,
    has_failed: bool,
    bytes: usize,
    /// The largest loan noted so far for the workspace that is being sized, in bytes.
    lent_bytes: usize,
}

impl Reservation {
    pub(crate) fn count(visit: impl FnOnce(&mut Self)) -> usize {
        let mut reservation = Self::default();
        visit(&mut reservation);
        reservation.bytes
    }

    pub(crate) fn take(visit: impl FnOnce(&mut Self)) -> Fallible<()> {
        let mut reservation = Self { takes: true, ..Self::default() };
        visit(&mut reservation);
        if reservation.has_failed { Err(OutOfMemory) } else { Ok(()) }
    }

    pub(crate) fn takes(&self) -> bool {
        self.takes
    }

    /// Counts or allocates room for `length` elements. A buffer that is too small loses its contents.
    #[inline(never)]
    pub(crate) fn buffer<T>(&mut self, buffer: &mut Vec<T>, length: usize) {
        self.bytes = self.bytes.saturating_add(length.saturating_mul(size_of::<T>()));
        if self.takes && buffer.capacity() < length {
            *buffer = Vec::new();
            self.has_failed |= buffer.try_reserve_exact(length).is_err();
        }
    }

    /// Notes that the enclosing [`workspace`](Self::workspace) must be able to lend [parts](Workspace::parts) of these
    /// sizes.
    pub(crate) fn loan(&mut self, sizes: &[usize]) {
        self.lent_bytes = self.lent_bytes.max(Workspace::bytes_for(sizes));
    }

    /// Makes a workspace large enough for each loan that `borrowers` note.
    pub(crate) fn workspace(
        &mut self,
        workspace: &mut Workspace,
        borrowers: impl FnOnce(&mut Self),
    ) {
        let outer = core::mem::take(&mut self.lent_bytes);
        borrowers(self);
        let bytes = core::mem::replace(&mut self.lent_bytes, outer);
        self.buffer(&mut workspace.0, bytes);
    }
}
