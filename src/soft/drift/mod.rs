//! Each word's own gain and offset, learned in turns with the table's levels.

mod block;
mod finder;
mod mixture;
mod rounds;
mod scatter;
mod search;
mod starts;
mod symmetric;
#[cfg(test)]
mod tests;
mod turbo;

pub(super) use block::{Block, MISSING};
pub(crate) use finder::WordFinder;
pub(crate) use rounds::Learner;
pub(crate) use turbo::Turbo;
