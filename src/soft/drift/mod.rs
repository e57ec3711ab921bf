//! Each word's own gain and offset, learned in turns with the table's levels.

mod block;
mod finder;
mod mixture;
mod rounds;
mod scatter;
mod search;
mod starts;
mod symmetric;

pub(super) use block::MISSING;
pub(crate) use finder::WordFinder;
pub(crate) use rounds::Learner;
