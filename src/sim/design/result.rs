use crate::sim::PageCounts;
use crate::storage::{Ecc, PageCodec};
use std::{string::String, vec::Vec};

/// What a [`Designer`](super::Designer) has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The plan with the most bits a cell.
    pub best: Plan,
    /// The best plan with equally spaced targets, if the pages of any such plan read.
    pub equally_spaced: Option<Plan>,
    /// Whether the pages were read on other addresses than the targets were chosen on.
    pub is_confirmed_on_other_cells: bool,
    /// False if it was stopped early. The plans are then the best so far, and may have been tried on few pages.
    pub is_complete: bool,
    /// Sentences that say why the figures may be too good.
    pub caveats: Vec<String>,
}

/// A way to write the cells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The table's level for each of the q levels.
    pub targets: Vec<u8>,
    /// The page codec, with the plan's q, parity scheme and parity.
    pub codec: PageCodec,
    /// The most bits a cell that any code could carry on these targets, used equally often, at the worst read time.
    /// It is that of a model, in which targets with few cells borrow their neighbours' reads.
    pub capacity: f64,
    /// The standard error of the capacity, and so about that of the bits a cell, from the differences between
    /// addresses. `None` unless each level has at least two addresses to confirm on.
    pub standard_error: Option<f64>,
    /// The pages that were read at each time, of which none was lost.
    pub pages: u64,
    /// Not part of the interface: each parity that was tried, and how its pages fared at the worst read time.
    #[doc(hidden)]
    pub trials: Vec<(usize, PageCounts)>,
}

impl Plan {
    /// The number of levels.
    #[must_use]
    pub fn q(&self) -> usize {
        self.targets.len()
    }

    /// The parity scheme.
    #[must_use]
    pub fn ecc(&self) -> Ecc {
        self.codec.ecc()
    }

    /// The parity words for each 100 data words.
    #[must_use]
    pub fn parity_percent(&self) -> usize {
        self.codec.parity_percent()
    }

    /// The payload's bits over the page's cells.
    #[must_use]
    pub fn bits_per_cell(&self) -> f64 {
        self.codec.bits_per_cell()
    }
}
