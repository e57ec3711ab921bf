//! The bytes that a page's data words carry: header, payload and CRC-64, under an additive SplitMix64 scrambler. The
//! layout and its constants are stored format.

use crate::codebook::limbs::little_endian;
use crate::codec::splitmix;
use crate::storage::PageError;
use crate::vectors::with_best_vectors;
use core::ops::Range;
use siphasher::sip::SipHasher24;

const VERSION: u8 = 1;
/// The bytes of the header: version, seed and address.
const HEADER: usize = 1 + 8 + 8;
const SEED: Range<usize> = 1..9;
const ADDRESS: Range<usize> = 9..HEADER;
const CHECKSUM: usize = 8;
/// The bytes in a frame beyond its payload, not counting the fill.
pub(super) const OVERHEAD: usize = HEADER + CHECKSUM;

/// CRC-64/XZ, by carry-less multiplication where the processor has that.
#[cfg(all(feature = "std", target_pointer_width = "64"))]
pub(in crate::storage) fn checksum(bytes: &[u8]) -> u64 {
    let mut digest = crc64fast::Digest::new();
    digest.write(bytes);
    digest.sum64()
}

/// CRC-64/XZ, by one table of 2 KiB.
#[cfg(not(all(feature = "std", target_pointer_width = "64")))]
pub(in crate::storage) fn checksum(bytes: &[u8]) -> u64 {
    static CRC: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);
    CRC.checksum(bytes)
}

pub(super) fn seal(address: u64, seed: u64, payload: &[u8], frame: &mut [u8]) {
    seal_as(VERSION, address, seed, payload, frame);
}

fn seal_as(version: u8, address: u64, seed: u64, payload: &[u8], frame: &mut [u8]) {
    let (covered, rest) = frame.split_at_mut(HEADER + payload.len());
    covered[0] = version;
    covered[SEED].copy_from_slice(&seed.to_le_bytes());
    covered[ADDRESS].copy_from_slice(&address.to_le_bytes());
    covered[HEADER..].copy_from_slice(payload);
    rest[..CHECKSUM].copy_from_slice(&checksum(covered).to_le_bytes());
    rest[CHECKSUM..].fill(0);
    scramble_body(frame);
    scramble_header(frame);
}

/// Unscrambles a frame in place, and says whether its checksum holds.
pub(super) fn open(frame: &mut [u8], payload_len: usize) -> bool {
    scramble_header(frame);
    scramble_body(frame);
    let (covered, rest) = frame.split_at(HEADER + payload_len);
    checksum(covered) == little_endian(&rest[..CHECKSUM])
}

/// The bytes at the start of a frame that [`peek_address`] needs.
#[cfg(feature = "std")]
pub(crate) const PEEKED_BYTES: usize = HEADER + 8;

/// The address that the start of a frame of this version states. No checksum vouches for it.
#[cfg(feature = "std")]
pub(crate) fn peek_address(start: &mut [u8]) -> Option<u64> {
    scramble_header(start);
    (start[0] == VERSION).then(|| little_endian(&start[ADDRESS]))
}

/// The address and the payload of a frame that has been opened, if it is the one expected.
pub(super) fn contents(
    frame: &[u8],
    expected: Option<u64>,
    payload_len: usize,
) -> Result<(u64, &[u8]), PageError> {
    let (version, found) = (frame[0], little_endian(&frame[ADDRESS]));
    match expected {
        _ if version != VERSION => Err(PageError::UnknownVersion { version }),
        Some(expected) if expected != found => Err(PageError::WrongAddress { expected, found }),
        _ => Ok((found, &frame[HEADER..][..payload_len])),
    }
}

/// The scrambler's seed. It is a hash of the payload, so a payload made to cancel one seed gets another, short of a
/// preimage attack. The check for weak words is no substitute: a page can be lost to words that each pass it.
pub(super) fn seed(address: u64, attempt: u64, payload: &[u8]) -> u64 {
    SipHasher24::new_with_keys(address, attempt).hash(payload)
}

/// The header must be in the clear.
fn scramble_body(frame: &mut [u8]) {
    let (header, body) = frame.split_at_mut(HEADER);
    scramble(
        body,
        splitmix(splitmix(0, little_endian(&header[ADDRESS])), little_endian(&header[SEED])),
    );
}

/// The key comes from the scrambled body, which a reader has before it knows seed or address.
fn scramble_header(frame: &mut [u8]) {
    let (header, body) = frame.split_at_mut(HEADER);
    scramble(header, little_endian(&body[..8]));
}

fn scramble(bytes: &mut [u8], key: u64) {
    let (limbs, rest) = bytes.as_chunks_mut();
    with_best_vectors!(for (index, limb) in limbs.iter_mut().enumerate() {
        *limb = (u64::from_le_bytes(*limb) ^ splitmix(key, index as u64)).to_le_bytes();
    });
    rest.iter_mut()
        .zip(splitmix(key, limbs.len() as u64).to_le_bytes())
        .for_each(|(byte, mask)| *byte ^= mask);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_support::Random;

    #[test]
    fn the_checksum_is_the_same_with_and_without_std() {
        let (table, bytes) = (crc::Crc::<u64>::new(&crc::CRC_64_XZ), Random::new(1).bytes(700));
        for part in (0..33).flat_map(|start| (start..700).map(move |end| start..end)) {
            assert_eq!(checksum(&bytes[part.clone()]), table.checksum(&bytes[part]));
        }
    }

    #[test]
    fn a_later_version_is_recognised_as_such() {
        let mut frame = [0; 40];
        let later = Err(PageError::UnknownVersion { version: 2 });
        for (version, expected) in [(VERSION, Ok((77, &b"payload"[..]))), (2, later)] {
            seal_as(version, 77, 5, b"payload", &mut frame);
            assert!(open(&mut frame, 7));
            assert_eq!(contents(&frame, None, 7), expected);
        }
    }

    #[test]
    fn every_bit_before_the_fill_is_checked() {
        for bit in 0..8 * (OVERHEAD + 7) {
            let mut frame = [0; 40];
            seal(77, 5, b"payload", &mut frame);
            frame[bit / 8] ^= 1 << (bit % 8);
            assert!(!open(&mut frame, 7), "bit {bit}");
        }
    }
}
