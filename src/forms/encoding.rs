//! Whether bytes are text, and in which encoding.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-16, by its byte-order mark or by the zero bytes that digits have in it.
pub(super) fn wide_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zeros =
        |start: usize| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if 4 * zeros(1) > head.len() && zeros(0) < zeros(1) / 8 + 1 => Some(UTF_16LE),
        _ if 4 * zeros(0) > head.len() && zeros(1) < zeros(0) / 8 + 1 => Some(UTF_16BE),
        _ => None,
    }
}

pub(super) fn is_utf32(head: &[u8]) -> bool {
    head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff])
}

/// Whether the start of a file reads as text that could hold numbers.
pub(super) fn is_text(head: &[u8]) -> bool {
    let head = &head[..head.len().min(4096)];
    let text = wide_encoding(head).unwrap_or(WINDOWS_1252).decode(head).0;
    let is_binary =
        |c: char| c.is_ascii_control() && !matches!(c, '\t' | '\n' | '\r' | '\x0c' | '\x1a');
    let is_plain = !text.contains(is_binary);
    // Binary samples may decode without a control character, but then they make no lines of digits.
    is_plain
        && (wide_encoding(head).is_none()
            || text.contains(|c: char| c.is_ascii_digit())
                && 2 * text.chars().filter(char::is_ascii).count() > text.chars().count())
}
