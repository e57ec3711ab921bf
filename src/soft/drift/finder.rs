//! The nearest codewords on equal levels, from which learning starts where moments say little.

use crate::detect::{Guesser, Guesses};
use crate::memory::{Component, Reservation, Workspace, boxed};
use crate::vectors::MAX_LANES;
use crate::{Codebook, Detector, Error};
use alloc::boxed::Box;

pub(crate) trait WordFinder: Component {
    fn for_words_of(book: &Codebook) -> Result<Box<dyn WordFinder>, Error>
    where
        Self: Sized;

    fn reserve(&mut self, reservation: &mut Reservation);

    /// Writes the nearest codewords of at most [`MAX_LANES`] words.
    fn find(&mut self, samples: &[f64], cells: &mut [u8], work: &mut Workspace);
}

dyn_clone::clone_trait_object!(WordFinder);

impl WordFinder for Detector {
    fn for_words_of(book: &Codebook) -> Result<Box<dyn WordFinder>, Error> {
        Ok(boxed(Self::new(book)?)?)
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        Detector::reserve(self, reservation);
    }

    fn find(&mut self, samples: &[f64], cells: &mut [u8], _: &mut Workspace) {
        self.detect_readable(samples, cells);
    }
}

impl WordFinder for Guesser {
    fn for_words_of(book: &Codebook) -> Result<Box<dyn WordFinder>, Error> {
        Ok(boxed(Self::new(book))?)
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        Guesser::reserve(self, reservation);
    }

    fn find(&mut self, samples: &[f64], cells: &mut [u8], work: &mut Workspace) {
        let out = Guesses { cells, noise: &mut [0.0; MAX_LANES], residuals: &mut [] };
        self.guess_thoroughly(&samples, out, work);
    }
}
