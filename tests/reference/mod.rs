//! Slow, obvious versions of the library, written from the definitions. Tests, fuzz targets and
//! benchmarks compare the fast paths with them.
#![allow(dead_code, reason = "each user needs a part")]

pub(crate) mod soft;

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use pearson_codes::Codebook;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub(crate) enum Code {
    Optimal,
    Constrained(Vec<u8>),
}

impl Code {
    pub(crate) fn book(&self, q: usize, n: usize) -> Codebook {
        match self {
            Self::Optimal => Codebook::optimal(q, n).unwrap(),
            Self::Constrained(references) => Codebook::t_constrained(q, n, references).unwrap(),
        }
    }

    pub(crate) fn contains(&self, word: &[u8]) -> bool {
        match self {
            Self::Optimal => word.contains(&0) && word.iter().fold(0, |gcd, x| x.gcd(&gcd)) == 1,
            Self::Constrained(references) => references.iter().all(|symbol| word.contains(symbol)),
        }
    }

    /// The number of codewords before `word`: for each position, those that agree up to there and
    /// go on with a smaller symbol.
    pub(crate) fn rank(&self, q: usize, word: &[u8]) -> BigUint {
        let mut states = vec![State::default()];
        for &symbol in word {
            states.push(self.step(states.last().unwrap(), symbol));
        }
        let mut powers = vec![BigInt::from(1); q + 1];
        let mut rank = BigInt::ZERO;
        for (position, &symbol) in word.iter().enumerate().rev() {
            let mut tally = BTreeMap::new();
            for smaller in 0..symbol {
                *tally.entry(self.step(&states[position], smaller)).or_insert(0_u32) += 1;
            }
            for (state, times) in tally {
                rank += self.completions(q, &state, &powers) * times;
            }
            powers.iter_mut().enumerate().for_each(|(base, power)| *power *= base);
        }
        rank.try_into().unwrap()
    }

    pub(crate) fn step(&self, state: &State, symbol: u8) -> State {
        let mut next = state.clone();
        let is_noted = match self {
            Self::Optimal => {
                next.gcd = state.gcd.gcd(&symbol);
                symbol == 0
            }
            Self::Constrained(references) => references.contains(&symbol),
        };
        if is_noted && !next.seen.contains(&symbol) {
            next.seen.push(symbol);
            next.seen.sort_unstable();
        }
        next
    }

    /// The ways to finish with m symbols, where `powers[b]` is bᵐ.
    pub(crate) fn completions(&self, q: usize, state: &State, powers: &[BigInt]) -> BigInt {
        match self {
            Self::Optimal => {
                let divisors = (1..q).filter(|&d| usize::from(state.gcd) % d == 0);
                let term = |d: usize| {
                    let c = (q - 1) / d;
                    let without_zero = &powers[c] * u8::from(state.seen.is_empty());
                    (&powers[c + 1] - without_zero - u8::from(state.gcd == 0)) * moebius(d)
                };
                divisors.map(term).sum()
            }
            Self::Constrained(references) => {
                let missing = references.len() - state.seen.len();
                let term = |i: usize| {
                    let choices = num_integer::binomial(BigInt::from(missing), BigInt::from(i));
                    choices * (-1_i32).pow(i as u32) * &powers[q - i]
                };
                (0..=missing).map(term).sum()
            }
        }
    }
}

/// The gcd of a prefix, and which of the symbols that must appear it has.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct State {
    gcd: u8,
    seen: Vec<u8>,
}

/// μ(1) = 1, and μ sums to 0 over the divisors of every greater number.
fn moebius(d: usize) -> i32 {
    if d == 1 { 1 } else { -(1..=d / 2).filter(|&e| d.is_multiple_of(e)).map(moebius).sum::<i32>() }
}

/// All qⁿ words, in lexicographic order.
pub(crate) fn all_words(q: usize, n: usize) -> impl Iterator<Item = Vec<u8>> {
    let digits =
        move |value: usize| (0..n as u32).rev().map(|i| (value / q.pow(i) % q) as u8).collect();
    (0..q.pow(n as u32)).map(digits)
}

/// The vector less its mean, scaled to length 1.
fn direction(vector: &[f64]) -> Vec<f64> {
    let mean = vector.iter().map(|value| value - vector[0]).sum::<f64>() / vector.len() as f64;
    let centred = vector.iter().map(|value| value - vector[0] - mean);
    let length = centred.clone().map(|value| value * value).sum::<f64>().sqrt();
    centred.map(|value| value / length).collect()
}

pub(crate) fn correlation(samples: &[f64], word: &[u8]) -> f64 {
    let levels: Vec<f64> = word.iter().map(|&symbol| symbol.into()).collect();
    direction(samples).iter().zip(direction(&levels)).map(|(a, b)| a * b).sum()
}

/// The greatest correlation of any codeword, by the published method: in a code that is closed
/// under permutation the best word is ordered like the samples, so try every composition.
pub(crate) fn best_correlation(
    q: usize,
    samples: &[f64],
    contains: &impl Fn(&[u8]) -> bool,
) -> f64 {
    let mut sorted = direction(samples);
    sorted.sort_by(f64::total_cmp);
    let mut search = Compositions { q, sorted, word: Vec::new(), contains, best: -1.0 };
    search.extend(0.0, 0.0, 0.0);
    search.best
}

struct Compositions<'a, F> {
    q: usize,
    sorted: Vec<f64>,
    word: Vec<u8>,
    contains: &'a F,
    best: f64,
}

impl<F: Fn(&[u8]) -> bool> Compositions<'_, F> {
    /// Tries every ascending way to go on, given Σx, Σx² and Σx·z so far.
    fn extend(&mut self, sum: f64, squares: f64, cross: f64) {
        let Some(&z) = self.sorted.get(self.word.len()) else {
            let correlation = cross / (squares - sum * sum / self.word.len() as f64).sqrt();
            if correlation > self.best && (self.contains)(&self.word) {
                self.best = correlation;
            }
            return;
        };
        for symbol in self.word.last().map_or(0, |&last| usize::from(last))..self.q {
            let x = symbol as f64;
            self.word.push(symbol as u8);
            self.extend(sum + x, squares + x * x, cross + x * z);
            self.word.pop();
        }
    }
}
