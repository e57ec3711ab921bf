//! Bit streams as bytes, most significant bit first, and the way to and from `bitvec`.

use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use bitvec::domain::Domain;
use bitvec::prelude::*;
use core::any::TypeId;

/// Reads a stream that goes on, after its bytes, with the bits of `end` and then zeros.
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    end: u8,
    position: u64,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8], end: u8) -> Self {
        Self { bytes, end, position: 0 }
    }

    /// Reads `bits` bits as a number, most significant first.
    #[inline(always)]
    pub(super) fn read(&mut self, bits: usize, number: &mut [u64]) {
        let start = self.position;
        self.position += bits as u64;
        for (index, limb) in number.iter_mut().enumerate() {
            let from_here_up = bits.saturating_sub(64 * index);
            let window = self.window(start + from_here_up.saturating_sub(64) as u64);
            *limb = window.checked_shr(64_usize.saturating_sub(from_here_up) as u32).unwrap_or(0);
        }
    }

    /// Reads up to 64 bits.
    #[inline]
    fn take(&mut self, bits: usize) -> u64 {
        let mut number = [0];
        self.read(bits, &mut number);
        number[0]
    }

    /// The 64 bits from `position` on.
    #[inline(always)]
    fn window(&self, position: u64) -> u64 {
        let first = (position / 8) as usize;
        let bytes = self.bytes.get(first..).and_then(<[u8]>::first_chunk).copied();
        ((u128::from_be_bytes(bytes.unwrap_or_else(|| self.near_end(first))) << (position % 8))
            >> 64) as u64
    }

    #[cold]
    fn near_end(&self, first: usize) -> [u8; 16] {
        let mut rest = self.bytes.iter().copied().chain([self.end]).skip(first);
        core::array::from_fn(|_| rest.next().unwrap_or(0))
    }
}

/// Writes a stream into bytes. What does not fit is dropped.
pub(crate) struct BitWriter<'a> {
    bytes: &'a mut [u8],
    /// The number of 64-bit limbs written.
    written: usize,
    /// Bits not yet written, at the top.
    pending: u64,
    pending_bits: usize,
}

impl<'a> BitWriter<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, written: 0, pending: 0, pending_bits: 0 }
    }

    /// Writes the `bits` bits of a number, most significant first.
    #[inline(always)]
    pub(super) fn write(&mut self, bits: usize, number: &[u64]) {
        for (index, &limb) in number.iter().enumerate().rev() {
            if bits > 64 * index {
                let count = (bits - 64 * index).min(64);
                self.push(limb << (64 - count), count);
            }
        }
    }

    /// Writes the top `count` bits of `bits`, whose others are 0.
    #[inline(always)]
    fn push(&mut self, bits: u64, count: usize) {
        let wide = u128::from(bits) << 64 >> (self.pending_bits % 64);
        self.pending |= (wide >> 64) as u64;
        self.pending_bits += count;
        if self.pending_bits >= 64 {
            self.flush();
            (self.pending, self.pending_bits) = (wide as u64, self.pending_bits - 64);
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        let rest = self.bytes.get_mut(8 * self.written..).unwrap_or_default();
        let bytes = self.pending.to_be_bytes();
        match rest.first_chunk_mut() {
            Some(place) => *place = bytes,
            None => rest.copy_from_slice(&bytes[..rest.len()]),
        }
        self.written += 1;
    }

    pub(crate) fn finish(mut self) {
        self.flush();
    }
}

/// Replaces `bytes` by the bits, the last byte filled up with zeros.
pub(super) fn to_bytes<T: BitStore, O: BitOrder>(bits: &BitSlice<T, O>, bytes: &mut Vec<u8>) {
    bytes.resize(bits.len().div_ceil(8), 0);
    let mut writer = BitWriter::new(bytes);
    let mut done = 0;
    let push_singly = |writer: &mut BitWriter, bits: &BitSlice<T, O>| {
        bits.iter().by_vals().for_each(|bit| writer.push(u64::from(bit) << 63, 1));
    };
    // Whole elements go 64 bits at a time, in the two orders whose layout is known.
    if let Domain::Region { head, body, .. } = bits.domain()
        && let Some(lsb_first) = is_lsb_first::<O>()
    {
        done = head.map_or(0, |head| head.into_bitslice().len());
        push_singly(&mut writer, &bits[..done]);
        let width = 8 * size_of::<T::Mem>();
        for elements in body.chunks_exact(64 / width) {
            let limb = elements.iter().enumerate().fold(0, |limb, (index, element)| {
                let value: u64 = element.load_value().try_into().unwrap_or_default();
                limb | value << if lsb_first { width * index } else { 64 - width * (index + 1) }
            });
            writer.push(if lsb_first { limb.reverse_bits() } else { limb }, 64);
            done += 64;
        }
    }
    push_singly(&mut writer, &bits[done..]);
    writer.finish();
}

/// Fills `bits` from the start of the bytes.
pub(super) fn fill<T: BitStore, O: BitOrder>(bytes: &[u8], bits: &mut BitSlice<T, O>) {
    let mut reader = BitReader::new(bytes, 0);
    let fill_singly = |reader: &mut BitReader, bits: &mut BitSlice<T, O>| {
        (0..bits.len()).for_each(|index| bits.set(index, reader.take(1) == 1));
    };
    let mut done = 0;
    if let (Some(lsb_first), Domain::Region { head, .. }) = (is_lsb_first::<O>(), bits.domain()) {
        done = head.map_or(0, |head| head.into_bitslice().len());
        fill_singly(&mut reader, &mut bits[..done]);
        let width = 8 * size_of::<T::Mem>();
        let body = bits.domain_mut().region().map_or(&mut [][..], |(_, body, _)| body);
        if done == 0 {
            with_best_vectors!(fill_from_whole_bytes(body, bytes, lsb_first));
            reader.position = (body.len() * width) as u64;
        } else {
            body.iter_mut()
                .for_each(|element| store(element, reader.take(width) << (64 - width), lsb_first));
        }
        done += body.len() * width;
    }
    fill_singly(&mut reader, &mut bits[done..]);
}

#[inline(always)]
fn fill_from_whole_bytes<T: BitStore>(elements: &mut [T], bytes: &[u8], lsb_first: bool) {
    for (element, bytes) in elements.iter_mut().zip(bytes.chunks_exact(size_of::<T>())) {
        let mut padded = [0; 8];
        padded[..size_of::<T>()].copy_from_slice(bytes);
        store(element, u64::from_be_bytes(padded), lsb_first);
    }
}

/// Stores the top bits of `value`, as many as the element has.
#[inline(always)]
fn store<T: BitStore>(element: &mut T, value: u64, lsb_first: bool) {
    let value = if lsb_first { value.reverse_bits() } else { value >> (64 - 8 * size_of::<T>()) };
    element.store_value(T::Mem::try_from(value).unwrap_or_default());
}

/// Whether the least significant bit comes first. `None` for an order of the user's own, whose layout is unknown.
fn is_lsb_first<O: BitOrder>() -> Option<bool> {
    let order = TypeId::of::<O>();
    (order == TypeId::of::<Lsb0>() || order == TypeId::of::<Msb0>())
        .then_some(order == TypeId::of::<Lsb0>())
}
