//! The library beside the textbook methods, in millions of cells a second: `cargo bench --bench textbook`.

#[path = "support/race.rs"]
mod race;
#[path = "../tests/reference/mod.rs"]
mod reference;
#[path = "../tests/support/mod.rs"]
mod support;

use num_bigint::{BigInt, BigUint};
use pearson_codes::{Codebook, Decoder, Detector, Encoder};
use reference::{Code, State};
use std::collections::BTreeMap;
use std::hint::black_box;
use support::Random;

/// Cover's enumerative ranking at its fastest: one look-up and one big-integer addition a symbol.
struct TableRanker {
    q: usize,
    /// By state and symbol: the next state.
    next: Vec<usize>,
    /// By symbols to come, state and symbol: the codewords that go on with a smaller symbol.
    before: Vec<Vec<BigUint>>,
}

impl TableRanker {
    fn new(q: usize, n: usize) -> Self {
        let (mut states, mut numbers, mut next) =
            (vec![State::default()], BTreeMap::from([(State::default(), 0)]), Vec::new());
        while next.len() < q * states.len() {
            let state = Code::Optimal.step(&states[next.len() / q], (next.len() % q) as u8);
            next.push(*numbers.entry(state.clone()).or_insert_with(|| {
                states.push(state);
                states.len() - 1
            }));
        }
        let row = |remaining: u32| {
            let powers: Vec<BigInt> =
                (0..=q).map(|base| BigInt::from(base).pow(remaining)).collect();
            let counts: Vec<BigInt> =
                states.iter().map(|state| Code::Optimal.completions(q, state, &powers)).collect();
            let smaller = |entry: usize| {
                next[entry - entry % q..entry].iter().map(|&state| &counts[state]).sum::<BigInt>()
            };
            (0..next.len()).map(|entry| smaller(entry).try_into().unwrap()).collect()
        };
        Self { q, before: (0..n as u32).map(row).collect(), next }
    }

    fn rank(&self, word: &[u8]) -> BigUint {
        let (mut rank, mut state) = (BigUint::ZERO, 0);
        for (&symbol, before) in word.iter().zip(self.before.iter().rev()) {
            let entry = state * self.q + usize::from(symbol);
            rank += &before[entry];
            state = self.next[entry];
        }
        rank
    }
}

fn words(book: &Codebook, count: usize) -> Vec<u8> {
    let mut random = Random::new(1);
    (0..count).flat_map(|_| random.codeword(book)).collect()
}

fn report<T>(name: &str, cells: usize, mut job: impl FnMut() -> T) {
    let time = race::race(&mut [&mut || drop(black_box(job()))])[0];
    println!("| {name} | {:.4} |", cells as f64 / time / 1e6);
}

fn detection(q: usize, n: usize) {
    let book = Codebook::optimal(q, n).unwrap();
    let (mut detector, mut cells) = (Detector::new(&book).unwrap(), words(&book, 4096));
    let samples = Random::new(2).read(&cells, n, 0.1);
    let wide = Vec::from_iter(samples.iter().map(|&sample| f64::from(sample)));
    report(&format!("{book}: detect_into"), samples.len(), || {
        detector.detect_into(&samples, &mut cells)
    });
    report(&format!("{book}: branch and bound"), wide.len(), || {
        wide.chunks(n).for_each(|word| drop(black_box(detector.detect_by_search(word))));
    });
    report(&format!("{book}: every composition"), n, || {
        reference::best_correlation(q, &wide[..n], &|word| Code::Optimal.contains(word))
    });
}

fn ranking(q: usize, n: usize) {
    let (book, table) = (Codebook::optimal(q, n).unwrap(), TableRanker::new(q, n));
    let cells = words(&book, 4096);
    assert!(cells.chunks(n).all(|word| table.rank(word) == book.rank(word).unwrap()));
    let each = |rank: &dyn Fn(&[u8]) -> BigUint| {
        cells.chunks(n).for_each(|word| drop(black_box(rank(word))))
    };
    report(&format!("{book}: rank"), cells.len(), || each(&|word| book.rank(word).unwrap()));
    report(&format!("{book}: a step a symbol"), cells.len(), || each(&|word| table.rank(word)));
}

fn grouping(words: usize) {
    let (encoder, decoder) = (
        Encoder::new(8, 10).with_group(words).unwrap(),
        Decoder::new(8, 10).with_group(words).unwrap(),
    );
    let data = Random::new(3).bytes(1 << 16);
    let cells = encoder.encode_bytes(&data);
    report(&format!("P(8,10): encode in groups of {words}"), cells.len(), || {
        encoder.encode_bytes(&data)
    });
    report(&format!("P(8,10): decode in groups of {words}"), cells.len(), || {
        decoder.decode_bytes(&cells).unwrap()
    });
}

fn main() {
    println!("| job | M cells/s |\n|---|--:|");
    [(4, 64), (8, 16)].into_iter().for_each(|(q, n)| detection(q, n));
    [(4, 32), (8, 64), (6, 100), (8, 1024)].into_iter().for_each(|(q, n)| ranking(q, n));
    [1, 64].into_iter().for_each(grouping);
}
