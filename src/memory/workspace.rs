use crate::vectors::HAS_VECTORS;
use alloc::vec::Vec;

/// The alignment of each part: a cache line, so that no SIMD load straddles two, or else enough for any number.
const ALIGNMENT: usize = if HAS_VECTORS { 64 } else { 8 };

/// One buffer for jobs that never overlap in time, so that it needs only the size of the largest.
#[derive(Default)]
pub(crate) struct Workspace(pub(super) Vec<u8>);

impl Workspace {
    pub(super) fn bytes_for(sizes: &[usize]) -> usize {
        sizes.iter().map(|size| size.next_multiple_of(ALIGNMENT)).sum::<usize>() + ALIGNMENT
    }

    /// Lends parts of these sizes in bytes, with stale contents. Each is aligned for a cast to any numeric type.
    #[inline]
    pub(crate) fn parts<const N: usize>(&mut self, sizes: [usize; N]) -> [&mut [u8]; N] {
        let bytes = Self::bytes_for(&sizes);
        if self.0.len() < bytes {
            self.grow(bytes);
        }
        Self::divide(&mut self.0, sizes)
    }

    /// Lends one part that holds `count` numbers, with stale contents.
    pub(crate) fn numbers<T: bytemuck::Pod>(&mut self, count: usize) -> &mut [T] {
        let [bytes] = self.parts([count * size_of::<T>()]);
        bytemuck::cast_slice_mut(bytes)
    }

    /// The size of a part that is to be [divided](Self::divide) further.
    pub(crate) fn size_of_all(sizes: &[usize]) -> usize {
        Self::bytes_for(sizes) - ALIGNMENT
    }

    #[inline]
    pub(crate) fn divide<const N: usize>(bytes: &mut [u8], sizes: [usize; N]) -> [&mut [u8]; N] {
        let mut rest = bytes;
        sizes.map(|size| {
            let (gap, part) =
                (rest.as_ptr().addr().wrapping_neg() % ALIGNMENT, core::mem::take(&mut rest));
            let (part, later) = part[gap..].split_at_mut(size);
            rest = later;
            part
        })
    }

    #[cold]
    fn grow(&mut self, bytes: usize) {
        self.0.reserve_exact(bytes - self.0.len());
        self.0.resize(bytes, 0);
    }
}
