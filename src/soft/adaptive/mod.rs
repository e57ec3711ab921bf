//! Channels with memory. What the samples' correlations call for is fitted blind and taken out, and what is left is
//! learned as any samples are.

mod columns;
mod density;
mod fits;
mod found;
mod neighbours;
mod series;
mod symptoms;
#[cfg(test)]
mod tests;
mod wander;

pub use found::ChannelMemory;

use super::drift::{Block, Learner, MISSING};
use crate::detect::AnySamples;
use crate::memory::{Reservation, Workspace};
use bytemuck::cast_slice_mut;
use fits::{Buffers, Fits};
use series::mean;
use symptoms::Symptoms;

/// The least n for an adaptive read. Shorter words cannot tell their own drift from memory.
const SHORTEST_WORD: usize = 8;
/// The fewest cells for an adaptive read. Fewer cannot tell memory from chance.
const FEWEST_CELLS: usize = 256;
/// A cell is wild beyond this many of its word's deviations, and a word beyond this many times the median deviation.
/// More lets outliers into the correlations; less drops sound cells.
const WILD: f32 = 4.5;

fn sizes(cells: usize) -> [usize; 3] {
    [cells * size_of::<f64>(), cells * size_of::<f32>(), cells * size_of::<f32>()]
}

/// Reserves the workspace that [`learn`] borrows.
pub(crate) fn reserve(cells: usize, reservation: &mut Reservation) {
    reservation.loan(&sizes(cells));
}

/// Has the learner learn the samples without their memory. If they show no sign of any, it learns nothing.
pub(crate) fn learn(
    learner: &mut Learner,
    samples: &dyn AnySamples,
    work: &mut Workspace,
) -> Option<ChannelMemory> {
    let (cells, code) = (samples.count(), &learner.codes.data);
    let (n, radius) = (code.book.n(), code.radius());
    (n >= SHORTEST_WORD && cells >= FEWEST_CELLS).then_some(())?;
    let [doubles, output, cleaned] = work.parts(sizes(cells));
    let [output, cleaned] = [output, cleaned].map(cast_slice_mut::<_, f32>);
    let (input, errors) = cast_slice_mut::<_, f32>(doubles).split_at_mut(cells);

    learner.block.load(samples, &learner.codes);
    let mut scale = Scale { radius, is_by_word: false };
    scale.load(&learner.block, output);
    if Symptoms::new(&learner.codes.data, [cleaned, errors]).has_own_drift(output) {
        scale.is_by_word = true;
        scale.load(&learner.block, output);
    }
    let middle = mean(output);
    let buffers = Buffers { output, cleaned, errors };
    let memory = Fits::start(learner, buffers, input, scale.is_by_word)?.finish(radius);

    let restored = cast_slice_mut(doubles);
    scale.restore(&learner.block, cleaned, middle, restored);
    learner.learn(&&*restored);
    Some(memory)
}

/// The map from samples to values of about one unit a level, and back.
struct Scale {
    radius: f32,
    /// Whether each word is standardised by itself, instead of with the whole block.
    is_by_word: bool,
}

impl Scale {
    /// The value at a word's mean, and the size of its deviation.
    fn of(&self, block: &Block, word: usize) -> [f64; 2] {
        let (mean, deviation) = if self.is_by_word { (0.0, 1.0) } else { block.relative(word) };
        [mean, deviation].map(|value| value * f64::from(self.radius))
    }

    /// Writes each cell's value, or NaN if it is missing or wild.
    fn load(&self, block: &Block, values: &mut [f32]) {
        for (word, values) in values.chunks_exact_mut(block.n).enumerate() {
            let [mean, deviation] = self.of(block, word).map(|value| value as f32);
            let is_tame = deviation < WILD * self.radius && mean.abs() < 100.0 * self.radius;
            for (value, &z) in values.iter_mut().zip(block.z(word)) {
                *value = if is_tame && z != MISSING && z.abs() < WILD {
                    mean + deviation * z
                } else {
                    f32::NAN
                };
            }
        }
    }

    /// The inverse of `load`, for values from which the mean `middle` has been taken. A flat word stays flat.
    fn restore(&self, block: &Block, values: &[f32], middle: f32, samples: &mut [f64]) {
        for (word, (values, samples)) in
            values.chunks(block.n).zip(samples.chunks_mut(block.n)).enumerate()
        {
            let ([mean, deviation], own) = (self.of(block, word), block.words[word]);
            for (sample, value) in samples.iter_mut().zip(values) {
                let z = if own.is_flat() {
                    0.0
                } else {
                    (f64::from(value + middle) - mean) / deviation
                };
                *sample = own.mean + own.deviation * z;
            }
        }
    }
}
