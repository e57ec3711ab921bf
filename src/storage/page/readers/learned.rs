//! Levels, and each word's gain and offset, learned from the page.

use super::reader::{Page, SampleReader};
use crate::scratch::Scratch;
use crate::soft::{Code, SUREST, SoftReader};
use crate::storage::ecc::Layout;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust, Turn};
use crate::{Codebook, Error};
use alloc::vec::Vec;

/// `EXACT` says whether learning may begin with exact detection.
#[derive(Clone, Debug)]
pub(super) struct Learner<const EXACT: bool> {
    layout: Layout,
    soft: SoftReader,
    planes: Scratch<Vec<i8>>,
}

impl<const EXACT: bool> Learner<EXACT> {
    pub(super) fn new(books: &[Codebook; 2], layout: Layout) -> Result<Self, Error> {
        let soft = SoftReader::for_pages(
            Code::new(&books[0])?,
            Code::pilots(&books[1], &layout.parity_levels())?,
            layout.parts.map(|part| part.words),
        );
        Ok(Self { layout, soft, planes: Scratch::default() })
    }
}

impl<const EXACT: bool> SampleReader for Learner<EXACT> {
    fn way(&self) -> ReadBy {
        ReadBy::Learned
    }

    fn read(&mut self, page: &mut Page, _: Turn, evidence: &mut Evidence) -> bool {
        let (soft, Evidence { symbols, words, wild, noise }) = (&mut self.soft, evidence);
        if EXACT {
            soft.learn(page.samples)
        } else {
            soft.learn_in_bounded_time(page.samples)
        }
        soft.symbols(symbols, |cell| wild.push(cell));
        for (word, trust) in words.iter_mut().enumerate() {
            *trust = match (soft.is_flat(word), soft.is_lost(word)) {
                (true, _) => Trust::Erased,
                (_, true) => Trust::Doubtful,
                _ => Trust::Sound,
            };
        }
        *noise = soft.noise().into();
        true
    }
}

impl<const EXACT: bool> Ratios for Learner<EXACT> {
    fn write_ratios(&mut self, _: &Evidence, Plane { part, bit }: Plane, ratios: &mut [i8]) {
        let (layout, planes, all) = (self.layout, &mut *self.planes, self.layout.cells(1).end);
        if (part, bit) == (0, 0) {
            planes.resize(all * layout.parts[0].bits, 0);
            self.soft.ratios(|first, run| {
                let bits = layout.parts[usize::from(first >= layout.cells(1).start)].bits;
                for (index, ratio) in run.iter().enumerate() {
                    planes[index % bits * all + first + index / bits] =
                        (libm::rintf(4.0 * ratio) as i8).clamp(-SUREST, SUREST);
                }
            });
        }
        let cells = layout.cells(part);
        ratios[..cells.len()].copy_from_slice(&planes[bit * all..][cells]);
    }
}
