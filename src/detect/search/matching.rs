//! The cheapest way to make every reference symbol appear in a rounded word.
//!
//! Each reference needs a sample of its own. Squared distances never favour crossing pairs, and a
//! reference is always served by one of the T samples on either side of it, so a dynamic programme
//! over T windows of 2T sorted samples finds the best choice.

use super::sorted::Sorted;
use crate::detect::point::Point;
use crate::memory::Reservation;
use alloc::vec::Vec;

/// A sample that must take a given symbol, whatever it rounds to.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    pub(super) position: usize,
    pub(super) symbol: u8,
}

#[derive(Default)]
pub(super) struct Matching {
    /// The first sorted index of each reference's window.
    starts: Vec<usize>,
    /// For each reference and window slot: the least cost of serving the references so far from
    /// samples up to that slot, and the sorted index that this reference then takes.
    best: Vec<(f64, usize)>,
}

impl Matching {
    pub(super) fn reserve(&mut self, references: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.starts, references);
        reservation.buffer(&mut self.best, 2 * references * references);
    }

    /// Replaces `pins` by the samples that must take the ascending `references`.
    pub(super) fn solve(
        &mut self,
        sorted: &Sorted,
        point: Point,
        top: f64,
        references: &[u8],
        pins: &mut Vec<Pin>,
    ) {
        let n = sorted.values.len();
        let width = n.min(2 * references.len());
        let mut all_present = true;
        self.starts.clear();
        for &reference in references {
            let place = sorted.count_below((f64::from(reference) - point.s) / point.t);
            let neighbours = &sorted.values[place.saturating_sub(1)..n.min(place + 1)];
            all_present &= neighbours.iter().any(|&z| point.level(z, top) == f64::from(reference));
            self.starts.push(place.saturating_sub(references.len()).min(n - width));
        }
        pins.clear();
        if all_present {
            return;
        }

        self.best.clear();
        for (row, &reference) in references.iter().enumerate() {
            let mut best = (f64::INFINITY, 0);
            for index in self.starts[row]..self.starts[row] + width {
                let z = sorted.values[index];
                let (y, level, symbol) =
                    (point.t * z + point.s, point.level(z, top), f64::from(reference));
                // (y − symbol)² − (y − level)², without cancellation.
                let extra = (level - symbol) * (2.0 * y - level - symbol);
                let earlier =
                    row.checked_sub(1).map_or(0.0, |above| self.best_before(above, index, width).0);
                if earlier + extra < best.0 {
                    best = (earlier + extra, index);
                }
                self.best.push(best);
            }
        }
        let mut end = n;
        for (row, &symbol) in references.iter().enumerate().rev() {
            end = self.best_before(row, end, width).1;
            pins.push(Pin { position: sorted.positions[end] as usize, symbol });
        }
    }

    /// The best entry of a row among sorted indices below `end`.
    #[inline]
    fn best_before(&self, row: usize, end: usize, width: usize) -> (f64, usize) {
        match end.saturating_sub(self.starts[row]).min(width) {
            0 => (f64::INFINITY, 0),
            slots => self.best[row * width + slots - 1],
        }
    }
}
