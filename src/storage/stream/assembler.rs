//! From pages as they are read to a file's bytes, and the report on them.

use super::chain::{FilePage, Follower};
use super::damage::{Damage, Fault};
use super::report::Report;
use super::salvage::{Salvage, Spool};
use alloc::boxed::Box;
use std::io::{self, Write};

/// A read without salvage gives up after this many bad pages, or once their cells times q reach `MOST_FAULTY_LEVELS`.
/// Hopeless pages are slow to read, so more delay the verdict. Fewer cut the list of damage short.
const MOST_FAULTS: u64 = 100;
const MOST_FAULTY_LEVELS: u64 = 1 << 25;

pub(crate) struct Assembler {
    follower: Follower,
    salvage: Option<Salvage>,
    faults: u64,
    pub(crate) report: Report,
}

impl Assembler {
    pub(crate) fn new() -> Self {
        Self { follower: Follower::new(), salvage: None, faults: 0, report: Report::default() }
    }

    pub(crate) fn salvage_in(&mut self, spool: Box<dyn Spool>) {
        self.salvage = Some(Salvage::new(spool));
    }

    pub(crate) fn salvages(&self) -> bool {
        self.salvage.is_some()
    }

    /// Whether the file's last page has come in its place.
    pub(crate) fn has_ended(&self) -> bool {
        self.follower.has_ended
    }

    /// Notes that the samples begin at the page numbered `place`.
    pub(crate) fn begin_at(&mut self, place: u64) {
        if place > 0 && !self.salvages() {
            Damage::add(&mut self.report.damage, 0, place - 1, Fault::Missing);
            self.follower.forget();
        }
    }

    /// Takes what was read where the page numbered `place` was expected. `levels` is a page's cells times q.
    pub(crate) fn take(
        &mut self,
        (place, levels): (u64, usize),
        page: Result<FilePage, Fault>,
        is_whole: bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.report.pages_tried += 1;
        page.iter().for_each(|page| self.report.count(&page.report));
        if let Some(salvage) = &mut self.salvage {
            page.iter().try_for_each(|page| salvage.add(page))?;
            // While all is in order, the last page ends the file.
            if self.faults > 0 || self.follower.check(place, page).is_err() {
                (self.faults, self.follower.has_ended) = (1, false);
            }
            return Ok(());
        }
        match self.follower.check(place, if is_whole { page } else { Err(Fault::CutShort) }) {
            Ok(page) if self.report.damage.is_empty() => {
                out.write_all(page.data())?;
                self.report.bytes += page.data().len() as u64;
            }
            Ok(_) => {}
            Err(fault) => {
                Damage::add(&mut self.report.damage, place, place, fault);
                self.faults += 1;
                self.report.gave_up =
                    self.faults == MOST_FAULTS || self.faults * levels as u64 >= MOST_FAULTY_LEVELS;
            }
        }
        Ok(())
    }

    /// Ends the file, whose samples ran out before the page numbered `place`.
    pub(crate) fn finish(mut self, place: u64, out: &mut dyn Write) -> io::Result<Report> {
        match self.salvage.filter(|_| self.report.pages > 0) {
            Some(salvage) => salvage.write(out, &mut self.report)?,
            None if self.follower.has_last && !self.report.gave_up => {}
            None => self.report.missing_from = Some(place),
        }
        Ok(self.report)
    }
}
