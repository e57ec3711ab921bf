//! Putting together what is left of a stream, from pages in any order.

use super::{DATA, Damage, Fault, Link, Page};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// A tebibyte. A page from further out would have all the gap before it written as zeros.
const MAX_ADDRESS: u64 = 1 << 28;

/// Keeps the pages' data in a temporary file until all have been seen.
pub(crate) struct Salvage {
    file: File,
    /// Each distinct page, by address, and where its data is in the file.
    pages: BTreeMap<u64, Vec<(Link, u64)>>,
}

pub(crate) struct Salvaged {
    pub(crate) bytes: u64,
    pub(crate) gaps: Damage,
    /// The first address past what was written, unless the stream's last page was found.
    pub(crate) missing_from: Option<u64>,
    /// Sound pages that had no place in the stream.
    pub(crate) unused: u64,
}

impl Salvage {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, pages: BTreeMap::new() })
    }

    pub(crate) fn add(&mut self, page: &Page) -> io::Result<()> {
        let rivals = self.pages.entry(page.link.address).or_default();
        if rivals.iter().all(|(link, _)| link.own != page.link.own) {
            rivals.push((page.link, self.file.stream_position()?));
            self.file.write_all(page.data())?;
        }
        Ok(())
    }

    /// Writes each page at its own offset, and zeros in the gaps.
    pub(crate) fn write(mut self, out: &mut impl Write) -> io::Result<Salvaged> {
        let unused = self.pages.values().map(|rivals| rivals.len() as u64).sum();
        let mut done = Salvaged { bytes: 0, gaps: Damage::default(), missing_from: None, unused };
        let (mut next, mut expected, mut foreign) = (0, 0, Vec::new());
        for (&address, rivals) in self.pages.range(..MAX_ADDRESS) {
            if address > next {
                done.gaps.add(next, address - 1, Fault::Missing);
            }
            // After a gap a page can only be refused, for following one that was.
            let follows_gap = address > next || !foreign.is_empty();
            let fits = |(link, _): &&(Link, u64)| {
                if follows_gap {
                    !foreign.contains(&link.previous)
                } else {
                    link.previous == expected
                }
            };
            next = address + 1;
            let Some(&(link, offset)) = rivals.iter().find(fits) else {
                done.gaps.add(address, address, Fault::Foreign);
                foreign = rivals.iter().map(|(link, _)| link.own).collect();
                continue;
            };
            io::copy(&mut io::repeat(0).take(address * DATA as u64 - done.bytes), out)?;
            self.file.seek(SeekFrom::Start(offset))?;
            done.bytes =
                address * DATA as u64 + io::copy(&mut (&self.file).take(link.length as u64), out)?;
            done.unused -= 1;
            if link.is_last() {
                return Ok(done);
            }
            (expected, foreign) = (link.own, Vec::new());
        }
        done.missing_from = Some(done.bytes / DATA as u64);
        Ok(done)
    }
}
