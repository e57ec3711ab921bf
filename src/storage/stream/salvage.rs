//! Putting together what is left of a stream, from pages in any order.

use super::chain::{DATA_LEN, FilePage, Link};
use super::damage::{Damage, Fault};
use super::report::Report;
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};
use std::io::{self, Read, Seek, SeekFrom, Write};

/// The first page number that salvage ignores, at about a tebibyte. The gap before a page is written as zeros, so a
/// higher limit lets one stray page fill more disk. A lower one cuts long files short.
pub(crate) const MAX_ADDRESS: u64 = 1 << 28;

pub(crate) trait Spool: Read + Write + Seek + Send {}
impl<T: Read + Write + Seek + Send> Spool for T {}

/// Keeps the pages' data in a spool until all have been seen.
pub(super) struct Salvage {
    file: Box<dyn Spool>,
    /// Each distinct page, by address, and where its data is in the spool.
    pages: BTreeMap<u64, Vec<(Link, u64)>>,
}

impl Salvage {
    pub(super) fn new(file: Box<dyn Spool>) -> Self {
        Self { file, pages: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, page: &FilePage) -> io::Result<()> {
        let rivals = self.pages.entry(page.link.address).or_default();
        if rivals.iter().all(|(link, _)| link.own != page.link.own) {
            rivals.push((page.link, self.file.stream_position()?));
            self.file.write_all(page.data())?;
        }
        Ok(())
    }

    /// Writes each page at its own offset, and zeros in the gaps.
    pub(super) fn write(mut self, out: &mut dyn Write, done: &mut Report) -> io::Result<()> {
        done.unused_pages = self.pages.values().map(|rivals| rivals.len() as u64).sum();
        let (mut next, mut expected, mut foreign) = (0, 0, Vec::new());
        for (&address, rivals) in self.pages.range(..MAX_ADDRESS) {
            if address > next {
                Damage::add(&mut done.damage, next, address - 1, Fault::Missing);
            }
            // After a gap the chain cannot be checked, so a page is refused only if it links to a refused page.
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
                Damage::add(&mut done.damage, address, address, Fault::Foreign);
                foreign = rivals.iter().map(|(link, _)| link.own).collect();
                continue;
            };
            io::copy(&mut io::repeat(0).take(address * DATA_LEN as u64 - done.bytes), out)?;
            self.file.seek(SeekFrom::Start(offset))?;
            done.bytes = address * DATA_LEN as u64
                + io::copy(&mut (&mut self.file).take(link.length as u64), out)?;
            done.unused_pages -= 1;
            if link.is_last() {
                return Ok(());
            }
            (expected, foreign) = (link.own, Vec::new());
        }
        done.damage.retain(|run| run.first * (DATA_LEN as u64) < done.bytes);
        done.missing_from = Some(done.bytes / DATA_LEN as u64);
        Ok(())
    }
}
