//! The library beside the textbook methods, under criterion: `cargo bench --bench textbook`.

#[path = "../tests/reference/mod.rs"]
mod reference;
#[path = "../tests/support/mod.rs"]
mod support;

use criterion::{BenchmarkId, Criterion, Throughput};
use num_bigint::{BigInt, BigUint};
use pearson_codes::{Codebook, Decoder, Detector, Encoder};
use reference::{Code, State};
use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Duration;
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

fn detection(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("detect");
    for (q, n) in [(4, 64), (8, 16)] {
        let book = Codebook::optimal(q, n).unwrap();
        let mut cells = words(&book, 4096);
        let samples = Random::new(2).read(&cells, n, 0.1);
        let wide: Vec<f64> = samples.iter().map(|&sample| sample.into()).collect();
        let (mut detector, mut each) = (Detector::new(&book).unwrap(), wide.chunks(n).cycle());

        group.throughput(Throughput::Elements(samples.len() as u64));
        group.bench_function(BenchmarkId::new("detect_into", &book), |bencher| {
            bencher.iter(|| detector.detect_into(&samples, &mut cells))
        });
        group.throughput(Throughput::Elements(n as u64));
        group.bench_function(BenchmarkId::new("branch and bound", &book), |bencher| {
            bencher.iter(|| detector.detect_by_search(each.next().unwrap()))
        });
        group.bench_function(BenchmarkId::new("composition search", &book), |bencher| {
            bencher.iter(|| {
                reference::best_correlation(q, each.next().unwrap(), &|word| {
                    Code::Optimal.contains(word)
                })
            });
        });
    }
}

fn ranking(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("rank");
    for (q, n) in [(8, 64), (6, 100), (8, 1024)] {
        let (book, table) = (Codebook::optimal(q, n).unwrap(), TableRanker::new(q, n));
        let cells = words(&book, 1000);
        assert!(cells.chunks(n).all(|word| table.rank(word) == book.rank(word).unwrap()));
        let mut each = cells.chunks(n).cycle();
        group.throughput(Throughput::Elements(n as u64));
        group.bench_function(BenchmarkId::new("rank", &book), |bencher| {
            bencher.iter(|| book.rank(each.next().unwrap()))
        });
        group.bench_function(BenchmarkId::new("a step a symbol", &book), |bencher| {
            bencher.iter(|| table.rank(each.next().unwrap()))
        });
    }
}

fn grouping(criterion: &mut Criterion) {
    let (mut group, data) = (criterion.benchmark_group("P(8,10)"), Random::new(3).bytes(1 << 16));
    for words in [1, 64] {
        let (encoder, decoder) = (
            Encoder::new(8, 10).with_group(words).unwrap(),
            Decoder::new(8, 10).with_group(words).unwrap(),
        );
        let cells = encoder.encode_bytes(&data);
        group.throughput(Throughput::Elements(cells.len() as u64));
        group.bench_function(BenchmarkId::new("encode, group", words), |bencher| {
            bencher.iter(|| encoder.encode_bytes(black_box(&data)))
        });
        group.bench_function(BenchmarkId::new("decode, group", words), |bencher| {
            bencher.iter(|| decoder.decode_bytes(black_box(&cells)).unwrap())
        });
    }
}

fn main() {
    let quick = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = quick.configure_from_args();
    detection(&mut criterion);
    ranking(&mut criterion);
    grouping(&mut criterion);
    criterion.final_summary();
}
