//! The results of Weber, Immink and Blackburn, "Pearson Codes".

use crate::reference::all_words;
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use pearson_codes::{Codebook, check_pearson_code};

fn optimal_size(q: usize, n: usize) -> BigInt {
    if q == 1 { BigInt::ZERO } else { Codebook::optimal(q, n).unwrap().size().clone().into() }
}

fn constrained(q: usize, n: usize, references: &[u8]) -> Codebook {
    Codebook::t_constrained(q, n, references).unwrap()
}

#[test]
fn table_1() {
    for n in [2, 3, 4, 10, 33, 64, 700, 3000] {
        let p = |base: u32| BigInt::from(base).pow(n as u32);
        let formulas: [BigInt; 7] = [
            p(2) - 2,
            p(3) - 2 * p(2) + 1,
            p(4) - p(3) - 2 * p(2) + 3,
            p(5) - p(4) - p(3) + 2,
            p(6) - p(5) - p(3) - p(2) + 4,
            p(7) - p(6) - p(4) + p(2) + 1,
            p(8) - p(7) - p(4) + 3,
        ];
        for (q, formula) in (2..).zip(formulas) {
            assert_eq!(optimal_size(q, n), formula, "q = {q}, n = {n}");
        }
    }
}

#[test]
fn table_2() {
    let rows: [(usize, usize, [u32; 3]); 12] = [
        (4, 4, [110, 146, 175]),
        (4, 5, [194, 290, 369]),
        (4, 6, [302, 578, 671]),
        (5, 4, [570, 720, 781]),
        (5, 5, [1320, 1860, 2101]),
        (5, 6, [2550, 4380, 4651]),
        (6, 4, [2702, 3242, 3367]),
        (6, 5, [8162, 10802, 11529]),
        (6, 6, [19502, 30242, 31031]),
        (7, 4, [12138, 13944, 14197]),
        (7, 5, [47544, 59556, 61741]),
        (7, 6, [140_070, 199_500, 201_811]),
    ];
    for (n, q, sizes) in rows {
        let books =
            [constrained(q, n, &[0, 1]), Codebook::optimal(q, n).unwrap(), constrained(q, n, &[0])];
        assert_eq!(
            books.map(|book| book.size().clone()),
            sizes.map(BigUint::from),
            "q = {q}, n = {n}"
        );
    }
}

#[test]
fn lemma_1() {
    for q in (3..=40).chain([211, 256]) {
        for n in [2, 3, 7, 20] {
            let divisors = (2..=q).filter(|i| (q - 1) % (i - 1) == 0);
            let sum: BigInt = divisors.map(|i| optimal_size(i, n) - optimal_size(i - 1, n)).sum();
            let p = |base: usize| BigInt::from(base).pow(n as u32);
            assert_eq!(sum, p(q) - 2 * p(q - 1) + p(q - 2), "q = {q}, n = {n}");
        }
    }
}

#[test]
fn words_of_length_three_follow_the_totient() {
    let mut totients = 0;
    for q in 2..=256_usize {
        totients += (1..q).filter(|k| k.gcd(&(q - 1)) == 1).count();
        assert_eq!(optimal_size(q, 3), BigInt::from(6 * totients), "q = {q}");
        assert_eq!(optimal_size(q, 2), BigInt::from(2));
    }
}

#[test]
fn the_optimal_code_lies_between_two_constrained_codes() {
    for (q, n) in [(2, 6), (3, 5), (4, 5), (7, 4), (9, 4)] {
        let (inner, optimal) = (constrained(q, n, &[0, 1]), Codebook::optimal(q, n).unwrap());
        let outer = constrained(q, n, &[0]);
        for word in all_words(q, n) {
            assert!(!inner.contains(&word) || optimal.contains(&word), "{word:?}");
            assert!(!optimal.contains(&word) || outer.contains(&word), "{word:?}");
        }
        assert_eq!(inner.size() == optimal.size(), q <= 3);
        assert_eq!(check_pearson_code(optimal.words()), Ok(()));
    }
}

#[test]
fn redundancy_at_eight_levels_and_ten_cells() {
    assert!((Codebook::optimal(8, 10).unwrap().redundancy() - 0.147).abs() < 5e-4);
    assert!((Codebook::balanced(8, 10).unwrap().redundancy() - 2.782).abs() < 5e-4);
    assert!((Codebook::pilots(8, 10).unwrap().redundancy() - 2.0).abs() < 1e-14);
}
