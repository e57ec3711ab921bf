//! The ways from a page's samples to evidence, and which of them each effort takes.

mod adaptive;
mod drift;
mod exact;
mod given;
mod guess;
mod learned;
mod reader;
mod residuals;
mod shape;
mod spaced;
mod table;
mod turbo;

pub(super) use given::Given;
pub(in crate::storage) use learned::Lookups;
pub(super) use reader::{Page, SampleReader};
pub(super) use shape::PageShape;

use super::effort::Effort;
use crate::Error;
use crate::memory::collected;
use crate::storage::seam::Trust;
use alloc::{boxed::Box, vec::Vec};

/// The readers in the order of their turns, the cheapest first.
pub(super) type Readers = Vec<Box<dyn SampleReader>>;

/// The function that builds an effort's readers. It is a pointer, so that a program links only those that it names.
#[inline(always)]
pub(super) fn readers(effort: Effort) -> fn(&PageShape) -> Result<Readers, Error> {
    match effort {
        Effort::Quick => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Doubtful)?,
                table::SharedDrift::listed(shape)?,
            ])?)
        },
        Effort::Bounded => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Erased)?,
                table::SharedDrift::listed(shape)?,
                drift::OwnDrift::listed(shape)?,
            ])?)
        },
        Effort::Full => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Erased)?,
                table::SharedDrift::listed(shape)?,
                exact::ExactReader::listed(shape)?,
                adaptive::Adaptive::listed(shape)?,
                turbo::InTurns::listed(shape)?,
            ])?)
        },
    }
}
