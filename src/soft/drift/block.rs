//! A block's samples, with each word standardised by itself and wild cells left out of that.

use crate::detect::{AnySamples, extremes};
use crate::interrupt;
use crate::memory::Reservation;
use crate::soft::code::{CodeModel, CodeModels};
use crate::soft::math::median;
use alloc::vec::Vec;

/// The z of a sample that is NaN or infinite. The fit of any word that is not lost takes it off the axis.
pub(in crate::soft) const MISSING: f32 = -1e9;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::soft) struct Word {
    /// sample = mean + deviation · z. The deviation of a flat word is 0.
    pub mean: f64,
    pub deviation: f64,
    /// The z that are likeliest to be of the lowest level, and of the highest.
    pub ends: [f32; 2],
    /// The number of cells that are missing, or far from all others.
    pub wild: usize,
}

impl Word {
    pub(crate) fn is_flat(&self) -> bool {
        self.deviation == 0.0
    }

    /// The statistics of a word's tame `values`, which must have been halved so that no difference overflows.
    fn of(values: &[f64], n: usize) -> Self {
        let ((low, high), count) = (extremes(values), values.len() as f64);
        // The values are mapped into [0, 1] first, so that no square overflows or vanishes.
        let (shrink, mut sum, mut squares) = (1.0 / (high - low), 0.0, 0.0);
        for value in values.iter().map(|value| (value - low) * shrink) {
            (sum, squares) = (sum + value, squares + value * value);
        }
        let (mean, deviation) = (sum / count, libm::sqrt(squares * count - sum * sum) / count);
        let (ends, wild) =
            ([0.0, 1.0].map(|end| ((end - mean) / deviation) as f32), n - values.len());
        match (high - low) * deviation {
            size if size.is_normal() => {
                Self { mean: 2.0 * (low + mean * (high - low)), deviation: 2.0 * size, ends, wild }
            }
            _ => Self { mean: 2.0 * values.first().unwrap_or(&0.0), wild, ..Self::default() },
        }
    }
}

#[derive(Default)]
pub(in crate::soft) struct Block {
    pub n: usize,
    pub words: Vec<Word>,
    /// The median of the words' means, and of their deviations.
    origin: f64,
    pub unit: f64,
    z: Vec<f32>,
    values: Vec<f64>,
    kept: Vec<f64>,
}

impl Block {
    pub(super) fn reserve(&mut self, [words, n]: [usize; 2], reservation: &mut Reservation) {
        reservation.buffer(&mut self.words, words);
        reservation.buffer(&mut self.z, words * n);
        reservation.buffer(&mut self.values, n);
        reservation.buffer(&mut self.kept, n.max(words));
    }

    pub(crate) fn load(&mut self, samples: &dyn AnySamples, codes: &CodeModels) {
        self.n = codes.data.book.n();
        let words = samples.count() / self.n;
        self.words.clear();
        self.z.clear();
        self.kept.clear();
        self.values.resize(self.n, 0.0);
        self.words.reserve(words);
        self.z.reserve(samples.count());
        self.kept.reserve(self.n.max(words));
        // Word by word, since first touching a huge block's memory takes too long to go without a poll.
        for word in 0..words {
            self.words.push(Word::default());
            self.z.resize((word + 1) * self.n, 0.0);
            self.load_word(samples, word, codes.of(word), None);
        }
        self.unit = self.median_of(|word| word.deviation);
        for word in 0..self.words.len() {
            if self.words[word].wild > 0 && codes.data.is_lopsided() {
                self.load_word(samples, word, codes.of(word), Some(self.unit));
            }
        }
        self.origin = self.median_of(|word| word.mean);
    }

    /// Standardises one word. Cells that look wild may be its few cells of another level, so they are kept if that
    /// brings its deviation nearer to the `usual` one.
    fn load_word(
        &mut self,
        samples: &dyn AnySamples,
        index: usize,
        code: &CodeModel,
        usual: Option<f64>,
    ) {
        let (n, values, kept) = (self.n, &mut self.values, &mut self.kept);
        interrupt::poll_at(index, n);
        samples.copy(index * n, 1, values);
        values.iter_mut().for_each(|value| *value *= 0.5);
        kept.clone_from(values);
        kept.retain(|value| value.is_finite());
        let mut word = Word::of(kept, n);
        // One cell of n lies at most √n deviations out, however wild it is.
        if kept.len() >= 8
            && word.ends[1].max(-word.ends[0]) >= (0.5 * libm::sqrtf(n as f32)).clamp(2.2, 3.2)
        {
            // A cell is wild if it lies further outside the middle three quarters than those are wide.
            let [low, high] = [kept.len() / 8, kept.len() - 1 - kept.len() / 8]
                .map(|rank| *kept.select_nth_unstable_by(rank, f64::total_cmp).1);
            kept.retain(|&value| low == high || (low - value).max(value - high) <= high - low);
            let tame = Word::of(kept, n);
            if usual.is_none_or(|usual| tame.deviation / usual > usual / word.deviation) {
                word = tame;
            }
        }
        let (z, middle, scale) =
            (&mut self.z[index * n..][..n], 0.5 * word.mean, 2.0 / word.deviation);
        for (z, value) in z.iter_mut().zip(&*values) {
            let standard = (((value - middle) * scale) as f32).clamp(0.5 * MISSING, -MISSING);
            *z = if value.is_finite() && !word.is_flat() { standard } else { MISSING };
        }
        self.words[index] =
            Word { ends: if code.has_pilots() { [z[0], z[1]] } else { word.ends }, ..word };
    }

    /// The median over the words that are not flat, or 1 if there are none.
    fn median_of(&mut self, value: impl Fn(&Word) -> f64) -> f64 {
        median(self.words.iter().filter(|word| !word.is_flat()).map(value), &mut self.kept)
            .unwrap_or(1.0)
    }

    /// Whether a word's mean lies more than `errors` standard errors, each a deviation over √n, from the block's
    /// median. Few words give a rough median, so they get some slack.
    pub(super) fn is_apart(&self, word: usize, errors: f64) -> bool {
        let slack = 1.0 + 4.0 / self.words.len() as f64;
        !self.words[word].is_flat()
            && self.relative(word).0.abs() * libm::sqrt(self.n as f64) > errors * slack
    }

    pub(crate) fn z(&self, word: usize) -> &[f32] {
        // Every long loop over the words calls this, so one poll here serves them all.
        interrupt::poll_at(word, self.n);
        &self.z[word * self.n..][..self.n]
    }

    /// A word's mean and deviation on the scale of the whole block.
    pub(crate) fn relative(&self, word: usize) -> (f64, f64) {
        let Word { mean, deviation, .. } = self.words[word];
        ((0.5 * mean - 0.5 * self.origin) / (0.5 * self.unit), deviation / self.unit)
    }
}
