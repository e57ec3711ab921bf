use crate::length::quick_or;
use crate::reference::{Code, all_words};
use crate::support::Random;
use pearson_codes::{BigUint, Codebook, Detector, Error, check_pearson_code, twin};
use std::collections::BTreeMap;

fn assert_enumerates(book: &Codebook, contains: impl Fn(&[u8]) -> bool) {
    let (mut rank, mut words) = (BigUint::ZERO, book.words());
    for word in all_words(book.q(), book.n()) {
        assert_eq!(book.contains(&word), contains(&word), "{book} {word:?}");
        if contains(&word) {
            assert_eq!(book.rank(&word).as_ref(), Ok(&rank), "{book} {word:?}");
            assert_eq!(words.next(), Some(word), "{book} {rank}");
            rank += 1_u32;
        } else {
            assert!(matches!(book.rank(&word), Err(Error::NotACodeword { .. })), "{book} {word:?}");
        }
    }
    assert_eq!((book.size(), words.next()), (&rank, None), "{book}");
    assert!(matches!(book.unrank(&rank), Err(Error::RankOutOfRange { .. })));
}

fn small_sizes() -> impl Iterator<Item = (usize, usize)> {
    (2..=12_usize)
        .flat_map(|q| (2..).take_while(move |&n| q.pow(n as u32) <= 50_000).map(move |n| (q, n)))
}

fn subsets(q: usize) -> impl Iterator<Item = Vec<u8>> {
    (1..1_u32 << q).map(move |set| (0..q as u8).filter(|symbol| set >> symbol & 1 == 1).collect())
}

#[test]
fn rank_and_unrank_equal_enumeration() {
    // The quick run takes every so many sets of references, so that no size has many more words in all.
    let most_words = quick_or(50_000, usize::MAX);
    for (q, n) in small_sizes() {
        let sets = Vec::from_iter(subsets(q).filter(|references| references.len() <= n));
        let step = (sets.len() * q.pow(n as u32) / most_words) | 1;
        for code in sets.into_iter().step_by(step).map(Code::Constrained).chain([Code::Optimal]) {
            assert_enumerates(&code.book(q, n), |word| code.contains(word));
        }
    }
}

#[test]
fn pilot_and_balanced_codes_equal_enumeration() {
    let totals = |word: &[u8]| {
        word.iter()
            .fold((0, 0), |(sum, energy), &x| (sum + u32::from(x), energy + u32::from(x).pow(2)))
    };
    for (q, n) in small_sizes() {
        if n > 2 {
            assert_enumerates(&Codebook::pilots(q, n).unwrap(), |word| {
                word[..2] == [0, q as u8 - 1]
            });
        }
        let mut classes = BTreeMap::new();
        all_words(q, n).for_each(|word| *classes.entry(totals(&word)).or_insert(0) += 1);
        let largest = classes.iter().rev().max_by_key(|(_, count)| **count).unwrap().0;
        let book = Codebook::balanced(q, n).unwrap();
        assert_enumerates(&book, |word| totals(word) == *largest);
        assert_eq!(check_pearson_code(book.words()), Ok(()));
    }
}

#[test]
fn pilot_and_balanced_codes_rank_at_their_limits() {
    let mut random = Random::new(5);
    let balanced = [(2, 127), (4, 32), (4, 63), (8, 16), (8, 42), (16, 19)]
        .map(|(q, n)| Codebook::balanced(q, n));
    let pilots = [(3, 5000), (8, 64), (255, 256), (256, 999)].map(|(q, n)| Codebook::pilots(q, n));
    for book in balanced.into_iter().chain(pilots).map(Result::unwrap) {
        let mut words = [random.codeword(&book), random.codeword(&book)];
        words.sort();
        let ranks = words.each_ref().map(|word| book.rank(word).unwrap());
        assert!(ranks[0] < ranks[1], "{book}");
        assert_eq!(ranks.map(|rank| book.unrank(&rank).unwrap()), words);
    }
    for (q, n) in [(4, 64), (8, 43), (16, 20), (65, 2)] {
        assert!(matches!(Codebook::balanced(q, n), Err(Error::OutOfRange { .. })), "({q},{n})");
    }
}

/// Words that stay undecided for long, and random ones.
fn awkward_words(random: &mut Random, code: &Code, q: usize, n: usize) -> Vec<Vec<u8>> {
    let top = (q - 1) as u8;
    let ending = match code {
        Code::Optimal => vec![1, 0],
        Code::Constrained(references) => references.clone(),
    };
    let step = [30, 6, 3, 2, 1].into_iter().find(|&step| step < q).unwrap();
    let multiples = random.symbols((q - 1) / step + 1, n).iter().map(|&x| x * step as u8).collect();
    let nonzero = random.symbols(q - 1, n).iter().map(|x| x + 1).collect();
    let mut stages: Vec<u8> = random.symbols(q, n);
    stages[..n / 3].fill(0);
    stages[n / 3..2 * n / 3].fill(top);
    let mut words = vec![
        vec![0; n],
        vec![top; n],
        vec![1; n],
        multiples,
        nonzero,
        stages,
        random.symbols(q, n),
    ];
    words.iter_mut().for_each(|word| word[n - ending.len()..].copy_from_slice(&ending));
    words
}

fn assert_equals_reference(code: &Code, q: usize, n: usize) {
    let (book, mut random) = (code.book(q, n), Random::new((q * n) as u64));
    for word in awkward_words(&mut random, code, q, n) {
        let rank = code.rank(q, &word);
        assert!(book.rank(&word).unwrap() == rank, "{book} {word:?}");
        assert_eq!(book.unrank(&rank).unwrap(), word, "{book}");
        // The next word lies across a carry.
        if &rank + 1_u32 < *book.size() {
            let next = book.unrank(&(&rank + 1_u32)).unwrap();
            assert!(code.contains(&next) && book.rank(&next).unwrap() == rank + 1_u32, "{book}");
        }
    }
    assert!(code.rank(q, &book.unrank(&(book.size() - 1_u32)).unwrap()) + 1_u32 == *book.size());
    assert!(book.rank(&vec![1; n]).is_err());
}

#[test]
fn rank_and_unrank_equal_the_reference() {
    for q in [2, 3, 4, 6, 7, 8, 13, 16, 31, 32, 64, 128, 211, 255, 256] {
        let lengths = [5, 16, 21, 22, 64, 100, 256, 257, 700];
        for n in lengths.into_iter().filter(|n| q * n < quick_or(20_000, usize::MAX)) {
            assert_equals_reference(&Code::Optimal, q, n);
            assert_equals_reference(&Code::Constrained(vec![0, (q - 1) as u8]), q, n);
        }
    }
}

#[test]
fn long_words_equal_the_reference() {
    for q in [2, 3, 6, 7, 8, 13, 31, 211, 256].into_iter().take(quick_or(7, 9)) {
        assert_equals_reference(&Code::Optimal, q, 4096);
    }
    assert_equals_reference(&Code::Constrained(vec![1, 4]), 6, 4096);
}

#[test]
fn codes_with_many_references_equal_the_reference() {
    for (q, count, n) in
        [(3, 3, 1400), (8, 8, 40), (8, 8, 700), (40, 12, 50), (40, 12, 400), (20, 20, 20)]
    {
        let references = (0..count).map(|i| (i * q / count) as u8).collect();
        assert_equals_reference(&Code::Constrained(references), q, n);
    }
}

#[test]
fn the_longest_words_come_back() {
    let mut random = Random::new(1);
    for q in [2, 6, 8, 256] {
        let book = Codebook::optimal(q, Codebook::MAX_N).unwrap();
        let word = random.codeword(&book);
        assert!(book.contains(&word) && book.unrank(&book.rank(&word).unwrap()).unwrap() == word);
    }
}

#[test]
fn constrained_codes_are_pearson_codes_exactly_when_their_words_are() {
    for (q, n) in small_sizes().filter(|&(q, n)| q <= 9 && q.pow(n as u32) <= 8000) {
        for references in subsets(q).filter(|references| references.len() <= n) {
            let book = Codebook::t_constrained(q, n, &references).unwrap();
            assert_eq!(book.is_pearson_code(), check_pearson_code(book.words()).is_ok(), "{book}");
        }
    }
    assert!(Codebook::t_constrained(256, 300, &[0, 1]).unwrap().is_pearson_code());
    assert!(Codebook::t_constrained(256, 300, &[0, 255]).unwrap().is_pearson_code());
    let refusal = Detector::new(&Codebook::t_constrained(5, 8, &[0, 2]).unwrap()).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "not a Pearson code: words of the symbols [0, 2, 4] have twins of [0, 1, 2] (Property A)"
    );
}

#[test]
fn every_word_that_is_not_constant_has_one_twin() {
    let book = Codebook::optimal(7, 4).unwrap();
    for word in all_words(7, 4) {
        match twin(&word) {
            None => assert!(word.iter().all(|&symbol| symbol == word[0])),
            Some(twin) => {
                assert!(book.contains(&twin));
                assert!(pearson_codes::pearson_distance(&word, &twin).unwrap() < 1e-15);
            }
        }
    }
    assert_eq!(twin(&[]), None);
}

#[test]
fn the_check_of_a_list_names_the_offender() {
    let check = |words: &[&[u8]]| check_pearson_code(words);
    assert!(matches!(check(&[&[0, 1], &[2, 2]]), Err(Error::ConstantWord { word: 1, .. })));
    assert!(matches!(
        check(&[&[1, 0], &[0, 1], &[0, 1]]),
        Err(Error::TwinWords { first: 1, second: 2, .. })
    ));
    assert!(matches!(
        check(&[&[1, 0], &[0, 1, 2]]),
        Err(Error::WordLength { word: 1, found: 3, .. })
    ));
}

#[test]
fn tiny_redundancies_keep_their_digits() {
    for n in [512, 3000] {
        let expected = 0.875_f64.powi(n as i32) / 8_f64.ln();
        assert!((Codebook::optimal(8, n).unwrap().redundancy() / expected - 1.0).abs() < 1e-12);
    }
    assert!((Codebook::optimal(256, 2).unwrap().redundancy() - 1.875).abs() < 1e-15);
}

#[test]
fn iteration_can_skip() {
    let book = Codebook::optimal(4, 4).unwrap();
    let mut words = book.words();
    assert_eq!(words.nth(100), book.unrank(&100_u32.into()).ok());
    assert_eq!(words.size_hint(), (45, Some(45)));
    assert_eq!((words.nth(usize::MAX), words.size_hint()), (None, (0, Some(0))));
}

#[test]
fn bad_arguments_are_named() {
    let message = |result: Result<Codebook, Error>| result.unwrap_err().to_string();
    assert_eq!(message(Codebook::optimal(257, 8)), "q = 257 is outside the limits 2 ≤ q ≤ 256");
    assert_eq!(message(Codebook::optimal(8, 1)), "n = 1 is outside the limits 2 ≤ n ≤ 65536");
    assert_eq!(
        message(Codebook::t_constrained(8, 8, &[1, 1])),
        "reference symbol 1 is listed twice"
    );
    for references in [&[][..], &[8], &[0, 1, 2]] {
        assert!(matches!(Codebook::t_constrained(8, 2, references), Err(Error::OutOfRange { .. })));
    }
    let book = Codebook::optimal(4, 3).unwrap();
    let refusal = |word: &[u8]| book.rank(word).unwrap_err().to_string();
    assert_eq!(refusal(&[0, 1, 4]), "symbol 4 at position 2 is not below q = 4");
    assert_eq!(refusal(&[0, 1]), "word 0 has length 2, not 3");
    assert!(refusal(&[1, 1, 2]).ends_with("no 0") && refusal(&[0, 2, 2]).ends_with("is not 1"));
    assert!(!book.contains(&[0, 1, 4]) && !book.contains(&[0, 1]));
}

#[test]
fn codebooks_are_equal_when_built_alike() {
    let build = |references: &[u8]| Codebook::t_constrained(8, 9, references).unwrap();
    assert_eq!(build(&[0, 7]), build(&[7, 0]));
    assert_ne!(build(&[0, 7]), build(&[0, 1]));
    assert_eq!(format!("{:?}", build(&[7, 0])), "Codebook(S(8,9)(0,7))");
}
