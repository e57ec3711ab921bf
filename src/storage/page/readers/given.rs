//! Evidence from the caller's own log-likelihoods of each cell's levels.

use crate::detect::AnySamples;
use crate::interrupt;
use crate::scratch::Scratch;
use crate::soft::{equivalent_noise, in_byte};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust};
use alloc::vec::Vec;
use core::f32::consts::LOG2_E;

/// A level that is so many nats less likely than the best has no say in any ratio that a byte can hold.
const NEGLIGIBLE: f32 = 20.0;

#[derive(Clone, Debug)]
pub(in crate::storage::page) struct Given {
    layout: Layout,
    /// A plane of all cells for each bit.
    ratios: Scratch<Vec<i8>>,
}

impl Given {
    pub(in crate::storage::page) fn new(layout: Layout) -> Self {
        Self { layout, ratios: Scratch::default() }
    }

    /// Takes q log-likelihoods for each cell. `row` is room for those of one.
    pub(in crate::storage::page) fn read(
        &mut self,
        likelihoods: &dyn AnySamples,
        row: &mut Vec<f64>,
        evidence: &mut Evidence,
    ) {
        let (layout, cells) = (self.layout, self.layout.cells(1).end);
        let (q, n, mut doubt, mut known) = (layout.top + 1, layout.n, 0.0, 0);
        self.ratios.clear();
        self.ratios.resize(cells * layout.parts[0].bits, 0);
        for (word, trust) in evidence.words.iter_mut().enumerate() {
            interrupt::poll_at(word, n * q);
            let (part, wild_before) =
                (usize::from(word >= layout.parts[0].words), evidence.wild.len());
            for cell in word * n..(word + 1) * n {
                likelihoods.copy(cell * q..(cell + 1) * q, 1, row);
                let verdict = self.weigh(row, part, cell);
                evidence.symbols[cell] = verdict.map_or(0, |(level, _)| level);
                match verdict {
                    Some((_, bits)) => (doubt, known) = (doubt + f64::from(bits), known + 1),
                    None => evidence.wild.push(cell),
                }
            }
            *trust = Trust::Sound;
            if evidence.wild.len() == wild_before + n {
                evidence.wild.truncate(wild_before);
                *trust = Trust::Erased;
            }
        }
        evidence.noise = equivalent_noise((doubt / f64::from(known.max(1))) as f32, q).into();
    }

    /// Writes a cell's ratios. Returns its likeliest level and the bits of doubt, unless nothing is known of it.
    fn weigh(&mut self, row: &[f64], part: usize, cell: usize) -> Option<(u8, f32)> {
        (!row.iter().any(|value| value.is_nan()) && row.iter().any(|&value| value != row[0]))
            .then_some(())?;
        let (layout, bits) = (&self.layout, self.layout.parts[part].bits);
        let level = |symbol: u8| if part == 0 { symbol } else { layout.level(symbol) };
        let symbols = 0..=[layout.top, layout.parity_top()][part] as u8;
        let value = |symbol: u8| row[usize::from(level(symbol))].clamp(f64::MIN, f64::MAX);
        let best = symbols.clone().max_by(|&a, &b| value(a).total_cmp(&value(b)))?;

        let (mut sums, mut surprise) = ([[0.0; 2]; 8], 0.0);
        for symbol in symbols {
            let shortfall = (value(best) - value(symbol)) as f32;
            if shortfall < NEGLIGIBLE {
                let (weight, gray) = (libm::expf(-shortfall), symbol ^ symbol >> 1);
                (0..bits)
                    .for_each(|bit| sums[bit][usize::from(gray >> (bits - 1 - bit) & 1)] += weight);
                surprise += weight * shortfall;
            }
        }
        for (plane, [zero, one]) in
            self.ratios.chunks_exact_mut(layout.cells(1).end).zip(&sums[..bits])
        {
            plane[cell] = in_byte(libm::logf(zero / one));
        }
        let total = sums[0][0] + sums[0][1];
        Some((level(best), LOG2_E * (libm::logf(total) + surprise / total)))
    }
}

impl Ratios for Given {
    fn write_ratios(&mut self, _: &Evidence, Plane { part, bit }: Plane, ratios: &mut [i8]) {
        let plane = &self.ratios[bit * self.layout.cells(1).end..][self.layout.cells(part)];
        ratios[..plane.len()].copy_from_slice(plane);
    }
}
