//! The forms of file, and their names.

use super::element::Element;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Raw(Element),
    Npy,
    Wav,
    /// The separator is for writing. A reader finds it out.
    Text(char),
}

impl Format {
    /// The formats by name. Each name is a file extension too.
    pub const NAMED: [(&str, Self); 14] = [
        ("u8", Self::Raw(Element::U8)),
        ("i8", Self::Raw(Element::I8)),
        ("u16", Self::Raw(Element::U16)),
        ("i16", Self::Raw(Element::I16)),
        ("i32", Self::Raw(Element::I32)),
        ("f32", Self::Raw(Element::F32)),
        ("f64", Self::Raw(Element::F64)),
        ("npy", Self::Npy),
        ("wav", Self::Wav),
        ("text", Self::Text(' ')),
        ("txt", Self::Text(' ')),
        ("csv", Self::Text(',')),
        ("tsv", Self::Text('\t')),
        ("tab", Self::Text('\t')),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|named| named.1)
    }

    pub fn of_path(path: &Path) -> Option<Self> {
        Self::named(extension(path)?)
    }
}

/// The path's last extension, or the one before `.gz`.
pub(super) fn extension(path: &Path) -> Option<&str> {
    if is_gzip_path(path) { Path::new(path.file_stem()?) } else { path }.extension()?.to_str()
}

pub fn is_gzip_path(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}
