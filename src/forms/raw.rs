//! Binary numbers that nothing describes.

use super::element::Element;
use super::request::{Content, Request};
use crate::text::invalid;
use std::io;

/// The first bytes, in which a header is looked for. More would find longer headers, and take more odd samples for one.
const LONGEST_HEADER: usize = 4096;

/// The type of unnamed data.
pub(super) fn guess_element(head: &[u8], request: &Request) -> io::Result<Element> {
    let Content::Samples { q, checked } = request.content else {
        return Ok(Element::U8);
    };
    let levels = head.iter().filter(|&&byte| usize::from(byte) < q).count();
    let are_cells = (levels == head.len() || checked && 10 * levels > 9 * head.len())
        && are_single_bytes(head, checked);
    let (element, name) = match (are_floats(head), are_cells) {
        (false, true) => (Element::U8, "u8"),
        (true, _) => (Element::F32, "f32"),
        _ if checked => (Element::F32, "f32"),
        _ => {
            return Err(invalid(
                "cannot tell the type of this binary data: name it with --format, or with the file's extension",
            ));
        }
    };
    if !checked {
        (request.notify)(&format!("reading raw {name}; --format says otherwise"));
    }
    Ok(element)
}

/// Whether bytes below q are really cells. Wider integers with small values pass that test too, but every other byte of
/// theirs is 0. With many levels almost any data passes it, so without a checksum the bytes must be below 64.
fn are_single_bytes(head: &[u8], checked: bool) -> bool {
    let is_used = |start: usize| head.iter().skip(start).step_by(2).any(|&byte| byte != 0);
    is_used(0) && is_used(1) && (checked || head.iter().all(|&byte| byte < 64))
}

/// Whether the bytes make sense as `f32`, and as nothing narrower or wider.
fn are_floats(head: &[u8]) -> bool {
    let words = || head.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
    // In narrower data both halves of a word look alike. In round `f64` values every other word is 0.
    have_like_magnitudes(words())
        && !have_like_magnitudes(words().map(|word| word.rotate_left(16)))
        && have_like_magnitudes(words().step_by(2))
}

/// Whether nine in ten of the numbers other than 0 lie within 48 octaves, between 1e-28 and 1e28.
fn have_like_magnitudes(words: impl Iterator<Item = u32>) -> bool {
    let mut octaves = [0; 256];
    words.filter(|word| word << 1 != 0).for_each(|word| octaves[(word >> 23 & 255) as usize] += 1);
    let all: usize = octaves.iter().sum();
    octaves[34..221].windows(48).any(|window| 10 * window.iter().sum::<usize>() > 9 * all)
}

/// The length of what looks like a header: lines of text, or floats quite unlike all that follow.
pub(super) fn header_len(head: &[u8], element: Element) -> Option<usize> {
    let start = &head[..head.len().min(LONGEST_HEADER)];
    let printable =
        start.iter().take_while(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n')).count();
    let text = start[..printable].iter().rposition(|&byte| byte == b'\n').map(|end| &start[..=end]);
    let is_wordy = |text: &&[u8]| {
        text.len() >= 16
            && 2 * text.iter().filter(|byte| byte.is_ascii_alphabetic()).count() > text.len()
    };
    if let Some(text) = text.filter(is_wordy).filter(|_| printable < start.len()) {
        return Some(text.len());
    }
    let sizes = element.decode(head, f64::abs);
    let mut later = sizes[sizes.len() / 2..].to_vec();
    let middle = later.len().checked_sub(1).filter(|_| element.is_float())? * 3 / 4;
    let usual = *later.select_nth_unstable_by(middle, f64::total_cmp).1;
    let is_odd = |size: &f64| *size > 0.0 && !(1e-20 * usual..1e6 * usual).contains(size);
    let length = (sizes.iter().rposition(is_odd)? + 1) * element.size();
    (length <= LONGEST_HEADER.min(head.len() / 4)).then_some(length)
}
