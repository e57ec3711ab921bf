//! What the user has said about a file. All the rest is found out.

use super::format::Format;
use crate::text::Options;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Request {
    pub content: Content,
    pub n: usize,
    pub path: Option<PathBuf>,
    /// The format that the user stated. Without one, the path's extension counts.
    pub format: Option<Format>,
    pub skip_bytes: Option<u64>,
    pub table: Options,
    pub gaps: Gaps,
    /// Called with each choice that was made for the user, and each line that was left out.
    pub notify: fn(&str),
    /// Called with anything that may make the result wrong.
    pub warn: fn(&str),
}

impl Request {
    /// A request for a table that is read by its headings.
    pub fn for_table(path: &Path) -> Self {
        Self { path: Some(path.into()), ..Self::new(Content::Cells, 1) }
    }

    /// A request for words of n cells, with no options, and with notes and warnings dropped.
    pub fn new(content: Content, n: usize) -> Self {
        Self {
            content,
            n,
            path: None,
            format: None,
            skip_bytes: None,
            table: Options::default(),
            gaps: Gaps::None,
            notify: |_| {},
            warn: |_| {},
        }
    }
}

/// What in a table is read as NaN, instead of being refused.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Gaps {
    None,
    /// Values that are missing or no number.
    Values,
    /// Also whole lines that make no sense.
    Lines,
}

/// What the numbers are for, which decides how far unnamed binary data may be guessed at.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    Cells,
    /// Samples of q levels. With `checked`, a checksum will expose a wrong guess.
    Samples {
        q: usize,
        checked: bool,
    },
}
