//! The input as blocks of one value for each cell.

use pearson_codes::forms::NumberBlock;
use pearson_codes::storage::stream::{Capture, Resampler};
use std::io;

pub(super) enum Cells {
    /// One sample a cell, in the file's own type, so that another thread can convert them.
    Plain(NumberBlock),
    /// Resampled cells, and the number of samples after them that make no whole cell.
    Combined(Vec<f64>, usize),
}

impl Cells {
    fn count(&self) -> usize {
        match self {
            Self::Plain(block) => block.count(),
            Self::Combined(values, _) => values.len(),
        }
    }

    pub(super) fn into_values(self) -> (Vec<f64>, usize) {
        match self {
            Self::Plain(block) => (block.values(|value| value), 0),
            Self::Combined(values, rest) => (values, rest),
        }
    }
}

/// Gives blocks of `length` cells, and then the rest. An error comes after the cells before it.
pub(super) fn combined(
    mut blocks: impl Iterator<Item = io::Result<(u64, NumberBlock)>>,
    capture: Capture,
    length: usize,
) -> impl Iterator<Item = io::Result<Cells>> {
    let (mut resampler, mut values, mut rest, mut error) =
        (Some(Resampler::new(capture)), Vec::new(), 0, None);
    std::iter::from_fn(move || {
        while values.len() <= length
            && let Some(mut running) = resampler.take()
        {
            match blocks.next() {
                Some(Ok((_, block))) => {
                    running.push(&block.values(|value| value), &mut values);
                    resampler = Some(running);
                }
                end => (rest, error) = (running.finish(&mut values), end.and_then(Result::err)),
            }
        }
        let block = Vec::from_iter(values.drain(..length.min(values.len())));
        match (block.len(), if values.is_empty() { std::mem::take(&mut rest) } else { 0 }) {
            (0, 0) => error.take().map(Err),
            (_, rest) => Some(Ok(Cells::Combined(block, rest))),
        }
    })
}

/// Gives each block the number of its first cell. A last block of fewer than `least` cells joins the one before it.
pub(super) fn numbered(
    blocks: impl Iterator<Item = io::Result<Cells>>,
    least: usize,
) -> impl Iterator<Item = io::Result<(u64, Cells)>> {
    let (mut blocks, mut next) = (blocks.peekable(), 0);
    let is_short =
        move |block: &io::Result<Cells>| block.as_ref().is_ok_and(|block| block.count() < least);
    std::iter::from_fn(move || {
        Some(blocks.next()?.map(|mut block| {
            if let Some(Ok(end)) = blocks.next_if(is_short) {
                let ((values, _), (more, rest)) = (block.into_values(), end.into_values());
                block = Cells::Combined([values, more].concat(), rest);
            }
            let first = next;
            next += block.count() as u64;
            (first, block)
        }))
    })
}
