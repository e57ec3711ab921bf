//! What is wrong with which pages, in runs.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    Uncorrectable,
    Blank,
    UnknownFormat,
    /// The place holds the page whose address is greater by so much.
    Misplaced {
        by: i128,
    },
    Foreign,
    AfterEnd,
    CutShort,
    Missing,
}

/// Neighbouring pages with one fault.
pub(crate) struct Run {
    pub(crate) first: u64,
    pub(crate) last: u64,
    fault: Fault,
}

#[derive(Default)]
pub(crate) struct Damage {
    pub(crate) runs: Vec<Run>,
    pub(crate) pages: u64,
}

impl Damage {
    pub(crate) fn add(&mut self, first: u64, last: u64, fault: Fault) {
        self.pages += last - first + 1;
        match self.runs.last_mut().filter(|run| run.fault == fault && run.last + 1 == first) {
            Some(run) => run.last = last,
            None => self.runs.push(Run { first, last, fault }),
        }
    }
}

fn pages(first: i128, last: i128) -> String {
    if first == last { format!("page {first}") } else { format!("pages {first} to {last}") }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = (i128::from(self.first), i128::from(self.last));
        write!(f, "{}: ", pages(first, last))?;
        f.write_str(match self.fault {
            Fault::Uncorrectable => "damaged beyond correction",
            Fault::Blank => "blank",
            Fault::UnknownFormat => "intact, but not in a stream format that this release knows",
            Fault::Misplaced { by } => {
                return write!(f, "out of order: found {} there", pages(first + by, last + by));
            }
            Fault::Foreign => "from another stream than the page before",
            Fault::AfterEnd => "after the stream's last page",
            Fault::CutShort => "cut short",
            Fault::Missing => "missing or damaged beyond correction",
        })
    }
}
