//! Errors, and users' text within them.

use std::io::{self, ErrorKind};
use std::{format, string::String};

pub(crate) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

pub(crate) fn cut_short(message: String) -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, message)
}

/// Text from a file, made short and harmless for a message.
pub fn quote(text: &str) -> String {
    let shown: String = text.chars().take(40).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
