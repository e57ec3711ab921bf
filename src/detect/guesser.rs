//! The vector path's guess by itself: no proof, single precision, and a time that no samples can change much.

use super::sample::AnySamples;
use super::simd::SimdLevel;
use super::vector::{self, Guesses, VectorPlan};
use crate::Codebook;
use crate::memory::{Reservation, Workspace};
use bytemuck::cast_slice_mut;

#[derive(Clone, Debug)]
pub(crate) struct Guesser {
    book: Codebook,
    usual: VectorPlan,
    /// This plan tries every span that a word can have, so it never misses one without noise.
    thorough: VectorPlan,
    simd: SimdLevel,
}

impl Guesser {
    pub(crate) fn new(book: &Codebook) -> Self {
        let (usual, thorough) = (VectorPlan::for_guessing(book), VectorPlan::for_every_span(book));
        Self { book: book.clone(), usual, thorough, simd: SimdLevel::default() }
    }

    pub(crate) fn codebook(&self) -> &Codebook {
        &self.book
    }

    /// The workspace's parts, in bytes: a batch's samples, its transposed rows, and one word in double precision.
    fn sizes(&self) -> [usize; 3] {
        let [samples, rows] = vector::sizes(self.simd.0, self.book.n());
        [samples, rows, self.book.n() * size_of::<f64>()]
    }

    pub(crate) fn reserve(&self, reservation: &mut Reservation) {
        reservation.loan(&self.sizes());
    }

    /// Guesses whole words from the sample `first` on. The guesses need not be codewords.
    pub(crate) fn guess(
        &self,
        samples: &dyn AnySamples,
        first: usize,
        out: Guesses,
        work: &mut Workspace,
    ) {
        self.guess_by(&self.usual, samples, first, out, work);
    }

    /// Guesses with every span, and replaces each guess by its twin in the code, so noiseless words all come out right.
    pub(crate) fn guess_thoroughly(
        &self,
        samples: &dyn AnySamples,
        out: Guesses,
        work: &mut Workspace,
    ) {
        self.guess_by(
            &self.thorough,
            samples,
            0,
            Guesses { cells: out.cells, noise: out.noise, ..out },
            work,
        );
        for (word, noise) in out.cells.chunks_exact_mut(self.book.n()).zip(out.noise) {
            *noise *= self.book.restore(word);
        }
    }

    /// Guesses one word thoroughly, from samples of any magnitude. The position of each sample that is not finite goes
    /// to `missing`. If half of the samples or more are not finite, nothing is reported or written.
    pub(crate) fn guess_again(
        &self,
        samples: &dyn AnySamples,
        first: usize,
        out: Guesses,
        work: &mut Workspace,
        mut missing: impl FnMut(usize),
    ) {
        let (n, [places, rows, values]) = (self.book.n(), work.parts(self.sizes()));
        let (places, values) = (&mut cast_slice_mut(places)[..n], cast_slice_mut(values));
        samples.copy(first, 1, values);
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (Some(low), Some(high)) =
            (finite().min_by(f64::total_cmp), finite().max_by(f64::total_cmp))
        else {
            return;
        };
        if 2 * finite().count() <= n {
            return;
        }
        samples.place(first, [low, high], places);
        // A missing sample copies a finite one, which adds no level that the word lacks.
        let mut spare =
            values.iter().position(|value| value.is_finite()).map_or(0.0, |cell| places[cell]);
        for (cell, (place, value)) in places.iter_mut().zip(&*values).enumerate() {
            if value.is_finite() {
                spare = *place;
            } else {
                *place = spare;
                missing(cell);
            }
        }
        let (batch, rows) = (vector::Batch::new(places), cast_slice_mut(rows));
        vector::guess(
            self.simd.0,
            &self.thorough,
            batch,
            rows,
            Guesses { cells: out.cells, noise: out.noise, ..out },
        );
        out.noise[0] *= self.book.restore(out.cells);
    }

    fn guess_by(
        &self,
        plan: &VectorPlan,
        samples: &dyn AnySamples,
        first: usize,
        out: Guesses,
        work: &mut Workspace,
    ) {
        let (n, words) = (self.book.n(), vector::batch_words(self.simd.0));
        let [staging, rows, _] = work.parts(self.sizes()).map(cast_slice_mut);
        let mut residuals = out.residuals.chunks_mut(words * n);
        let batches = out.cells.chunks_mut(words * n).zip(out.noise.chunks_mut(words));
        for (first, (cells, noise)) in (first..).step_by(words * n).zip(batches) {
            let batch = samples.batch(first..first + cells.len(), n, staging);
            let residuals = residuals.next().unwrap_or_default();
            vector::guess(self.simd.0, plan, batch, rows, Guesses { cells, noise, residuals });
        }
    }
}
