//! One word, as the vector path has it and in double precision.

use crate::Codebook;
use crate::detect::standard::Standardised;
use crate::detect::vector::certify::{Proof, certify};
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::Mask;
use crate::detect::vector::{Batch, VectorPlan, guess};
use crate::test_support::Random;
use crate::vectors::Floats;
use fearless_simd::{Level, Sse2, prelude::*};
use std::{boxed::Box, vec, vec::Vec};

pub(super) const INFLATION: f64 = 1.0 + 1.0 / 256.0;

pub(super) struct Case {
    pub(super) guess: Guess<'static, Sse2>,
    pub(super) proof: Proof<Sse2>,
    pub(super) word: Vec<u8>,
    pub(super) z: Vec<f64>,
    pub(super) top: f64,
    pub(super) t: f64,
    pub(super) s: f64,
}

pub(super) fn sse2() -> Sse2 {
    Level::baseline().as_sse2().unwrap()
}

pub(super) fn lane(values: Floats<Sse2>) -> f64 {
    values[0].into()
}

pub(super) fn splat(value: f64) -> Floats<Sse2> {
    Floats::<Sse2>::splat(sse2(), value as f32)
}

pub(super) fn all() -> Mask<Sse2> {
    Mask::<Sse2>::splat(sse2(), true)
}

pub(super) fn leak<T>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}

pub(super) fn between(low: f64, high: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |step| low + (high - low) * f64::from(step) / f64::from(steps))
}

impl Case {
    pub(super) fn new(plan: &'static VectorPlan, samples: &[f32]) -> Self {
        let (mut word, mut exact) = (vec![0; samples.len()], Standardised::default());
        let memory = leak(vec![0.0; 4 * guess::rows(samples.len(), 4)]);
        let guess = Guess::new(sse2(), plan, Batch::new(samples), memory, &mut word);
        let proof = certify(&guess, &mut Default::default());
        exact.load(samples, 0).unwrap();
        let (top, t, s) = (plan.top.into(), lane(guess.fit.t), lane(guess.fit.s));
        Self { guess, proof, word, z: exact.values().to_vec(), top, t, s }
    }

    pub(super) fn mean(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.z.iter().map(|&z| term(z)).sum::<f64>() / self.z.len() as f64
    }

    pub(super) fn level(&self, y: f64) -> f64 {
        y.round().clamp(0.0, self.top)
    }

    pub(super) fn is_clamped(&self) -> bool {
        self.z.iter().map(|z| self.t * z + self.s).any(|y| y.round() != self.level(y))
    }

    /// Raises the unit of slack fortyfold, so that a missing term of the slack shows in the tests.
    pub(super) fn coarsen(&mut self) {
        let plan = self.guess.plan.clone();
        self.guess.plan = leak(VectorPlan { rounding: 40.0 * plan.rounding, ..plan });
    }

    /// G(t, s).
    pub(super) fn square(&self, t: f64, s: f64) -> f64 {
        self.mean(|z| (t * z + s - self.level(t * z + s)).powi(2))
    }

    /// The best t and s of the word that a point rounds to, and its misfit.
    pub(super) fn regress(&self, t: f64, s: f64) -> (f64, f64, f64) {
        let mean = self.mean(|z| self.level(t * z + s));
        let variance = self.mean(|z| (self.level(t * z + s) - mean).powi(2));
        let covariance = self.mean(|z| self.level(t * z + s) * z);
        (variance / covariance, mean, 1.0 - covariance * covariance / variance)
    }
}

/// Words from clean to hopeless, some with a wild sample, and some with rare levels.
pub(super) fn cases(count: usize) -> impl Iterator<Item = Case> {
    let books = [(2, 20), (4, 8), (4, 32), (8, 16), (8, 64), (16, 40), (8, 301), (5, 22), (16, 64)]
        .map(|(q, n)| Codebook::optimal(q, n).unwrap())
        .map(|book| (&*leak(VectorPlan::new(&book).unwrap()), book));
    let mut random = Random::new(1);
    (0..count).map(move |index| {
        let (plan, book) = &books[index % books.len()];
        let (mut word, sigma) = (random.codeword(book), random.uniform(-0.01..0.25).max(0.0));
        if index % 4 == 1 && book.q() > 2 {
            let (rare, common) = (random.below(book.q()) as u8, random.below(book.q()) as u8);
            word.iter_mut()
                .filter(|symbol| **symbol == rare)
                .skip(index % 3)
                .for_each(|symbol| *symbol = common);
        }
        let mut samples = random.read(&word, book.n(), sigma);
        if index % 10 == 0 {
            samples[0] += (random.normal() * book.q() as f64 * 2.0) as f32;
        }
        Case::new(plan, &samples)
    })
}

pub(super) fn analysed_cases(count: usize) -> impl Iterator<Item = Case> {
    cases(count).filter(|case| case.proof.bounded.all_true())
}
