//! Evidence from the caller's own log-likelihoods of each cell's levels, marginalised to an LLR for each Gray bit.

use crate::detect::AnySamples;
use crate::interrupt;
use crate::soft::{equivalent_noise, in_byte};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Ratios, Trust};
use core::f32::consts::LOG2_E;
use core::ops::Range;

/// A level this many nats below the likeliest is skipped. Less would bias LLRs, which reach 12 nats. More costs time.
const NEGLIGIBLE: f32 = 20.0;

pub(in crate::storage::page) struct Given<'a> {
    layout: Layout,
    /// The log-likelihoods, q for each cell.
    likelihoods: &'a dyn AnySamples,
    /// A cache of LLRs, with a plane of all cells for each bit. If it is empty, they are computed on demand.
    ratios: &'a mut [i8],
    row: [f64; 256],
}

/// What is known of one cell.
struct CellReading {
    level: u8,
    /// For each bit, the summed likelihoods of the levels with a 0 there and with a 1, relative to the likeliest level.
    weights: [[f32; 2]; 8],
    /// The sum of each level's weight times the nats that it falls short of the best.
    surprise: f32,
}

impl CellReading {
    fn ratio(&self, bit: usize) -> i8 {
        in_byte(libm::logf(self.weights[bit][0] / self.weights[bit][1]))
    }

    /// The entropy of the cell's posterior over its levels, in bits.
    fn entropy(&self) -> f32 {
        let total = self.weights[0][0] + self.weights[0][1];
        LOG2_E * (libm::logf(total) + self.surprise / total)
    }
}

impl<'a> Given<'a> {
    pub(in crate::storage::page) fn new(
        layout: Layout,
        likelihoods: &'a dyn AnySamples,
        ratios: &'a mut [i8],
    ) -> Self {
        Self { layout, likelihoods, ratios, row: [0.0; 256] }
    }

    pub(in crate::storage::page) fn read(&mut self, evidence: &mut Evidence) {
        let (layout, cells) = (self.layout, self.layout.cells(1).end);
        let (q, n, mut doubt, mut known) = (layout.top + 1, layout.n, 0.0, 0);
        for (word, trust) in evidence.words.iter_mut().enumerate() {
            interrupt::poll_at(word, n * q);
            let own = word * n..(word + 1) * n;
            let is_blind = own.clone().all(|cell| self.weigh(cell).is_none());
            *trust = if is_blind { Trust::Erased } else { Trust::Sound };
            for cell in own {
                let (verdict, bits) = (self.weigh(cell), layout.parts[layout.part_of(cell)].bits);
                evidence.symbols[cell] = verdict.as_ref().map_or(0, |verdict| verdict.level);
                match verdict {
                    Some(verdict) => {
                        let planes = self.ratios.chunks_exact_mut(cells).take(bits);
                        planes
                            .enumerate()
                            .for_each(|(bit, plane)| plane[cell] = verdict.ratio(bit));
                        (doubt, known) = (doubt + f64::from(verdict.entropy()), known + 1);
                    }
                    None if is_blind => {}
                    None => evidence.wild.insert(cell),
                }
            }
        }
        evidence.noise = equivalent_noise((doubt / f64::from(known.max(1))) as f32, q);
    }

    /// `None` if nothing is known of the cell.
    fn weigh(&mut self, cell: usize) -> Option<CellReading> {
        let (layout, part) = (&self.layout, self.layout.part_of(cell));
        let (row, bits) = (&mut self.row[..=layout.top], layout.parts[part].bits);
        self.likelihoods.copy(cell * row.len(), 1, row);
        (!row.iter().any(|value| value.is_nan()) && row.iter().any(|&value| value != row[0]))
            .then_some(())?;
        let level = |symbol: u8| if part == 0 { symbol } else { layout.level(symbol) };
        let symbols = 0..=[layout.top, layout.parity_top()][part] as u8;
        let value = |symbol: u8| row[usize::from(level(symbol))].clamp(f64::MIN, f64::MAX);
        let best = symbols.clone().max_by(|&a, &b| value(a).total_cmp(&value(b)))?;

        let mut verdict = CellReading { level: level(best), weights: [[0.0; 2]; 8], surprise: 0.0 };
        for symbol in symbols {
            let shortfall = (value(best) - value(symbol)) as f32;
            if shortfall < NEGLIGIBLE {
                let (weight, gray) = (libm::expf(-shortfall), symbol ^ symbol >> 1);
                (0..bits).for_each(|bit| {
                    verdict.weights[bit][usize::from(gray >> (bits - 1 - bit) & 1)] += weight
                });
                verdict.surprise += weight * shortfall;
            }
        }
        Some(verdict)
    }
}

impl Ratios for Given<'_> {
    fn write_ratios(&mut self, _: &Evidence, bit: usize, cells: Range<usize>, ratios: &mut [i8]) {
        if let Some(plane) = self.ratios.chunks_exact(self.layout.cells(1).end).nth(bit) {
            return ratios[..cells.len()].copy_from_slice(&plane[cells]);
        }
        for (ratio, cell) in ratios.iter_mut().zip(cells) {
            *ratio = self.weigh(cell).map_or(0, |verdict| verdict.ratio(bit));
        }
    }
}
