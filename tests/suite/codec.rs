use crate::support::Random;
use pearson_codes::bitvec::prelude::*;
use pearson_codes::{BigUint, Codebook, Decoder, Detector, Encoder, Error};

fn random_bits(random: &mut Random, length: usize) -> BitVec {
    (0..length).map(|_| random.below(2) == 1).collect()
}

fn pair(book: &Codebook, scrambled: bool, group: usize) -> (Encoder, Decoder) {
    let encoder =
        Encoder::from_codebook(book).unwrap().with_scrambling(scrambled).with_group(group).unwrap();
    (
        encoder,
        Decoder::from_codebook(book).unwrap().with_scrambling(scrambled).with_group(group).unwrap(),
    )
}

#[test]
fn any_number_of_bits_comes_back() {
    let optimal = [
        (2, 2),
        (2, 65),
        (3, 5),
        (4, 32),
        (4, 33),
        (6, 100),
        (8, 10),
        (8, 64),
        (16, 17),
        (256, 8),
        (5, 1000),
    ];
    let others = [
        Codebook::t_constrained(8, 16, &[0, 7]),
        Codebook::pilots(4, 34),
        Codebook::balanced(8, 16),
    ];
    let mut random = Random::new(1);
    for book in
        optimal.map(|(q, n)| Codebook::optimal(q, n)).into_iter().chain(others).map(Result::unwrap)
    {
        for (scrambled, group) in [(true, 1), (false, 1), (true, 3), (false, 7), (true, 64)] {
            let (encoder, decoder) = pair(&book, scrambled, group);
            let (word, full) = (book.bits_per_word(), encoder.bits_per_group());
            for length in
                [0, 1, 63, 64, word - 1, word, word + 1, full - 1, full, full + 1, 2 * full, 5000]
            {
                let bits = random_bits(&mut random, length);
                let cells = encoder.encode(&bits);
                assert!(cells.chunks(book.n()).all(|word| book.contains(word)), "{book}");
                assert_eq!(Ok(cells.len()), encoder.encoded_len(length));
                assert!(decoder.max_decoded_len(cells.len()).unwrap() >= length);
                assert_eq!(
                    decoder.decode(&cells).unwrap(),
                    bits,
                    "{book} group {group}, {length} bits"
                );
            }
        }
    }
}

#[test]
fn the_bare_mapping_spells_the_bits_in_base_size() {
    let mut random = Random::new(2);
    for (q, n, group) in
        [(8, 64, 1), (6, 100, 1), (64, 100, 1), (8, 10, 64), (4, 33, 5), (16, 16, 9), (7, 90, 11)]
    {
        let book = Codebook::optimal(q, n).unwrap();
        let (encoder, _) = pair(&book, false, group);
        let bits = random_bits(&mut random, 300 * encoder.bits_per_group());
        for (bits, cells) in
            bits.chunks(encoder.bits_per_group()).zip(encoder.encode(&bits).chunks(group * n))
        {
            let number = BigUint::from_radix_be(
                &bits.iter().map(|bit| u8::from(*bit)).collect::<Vec<_>>(),
                2,
            );
            let spelt = cells
                .chunks(n)
                .fold(BigUint::ZERO, |sum, word| sum * book.size() + book.rank(word).unwrap());
            assert_eq!(Some(spelt), number, "{book}");
        }
    }
}

#[test]
fn bit_order_storage_and_alignment_do_not_matter() {
    fn check<T: BitStore, O: BitOrder>(bits: &BitSlice) {
        let other: BitVec<T, O> = bits.iter().by_vals().collect();
        for start in [0, 3, 8, 70] {
            let expected: BitVec<u8, Msb0> = bits[start..].iter().by_vals().collect();
            let encoder = Encoder::new(8, 64);
            assert_eq!(encoder.encode(&other[start..]), encoder.encode(&expected));
            assert_eq!(
                Decoder::new(8, 64).decode(&encoder.encode(&other[start..])).unwrap(),
                bits[start..]
            );
            let (cells, mut buffer) =
                (encoder.encode(&expected), BitVec::<T, O>::repeat(true, 1100));
            let length = Decoder::new(8, 64).decode_into(&cells, &mut buffer[start..]).unwrap();
            assert!(
                buffer[start..][..length] == expected
                    && buffer[..start].all()
                    && buffer[start + length..].all()
            );
            let short = Decoder::new(8, 64).decode_into(&cells, &mut buffer[..length - 1]);
            assert!(matches!(short, Err(Error::BufferLength { name: "bits", .. })));
        }
    }
    let bits = random_bits(&mut Random::new(3), 1003);
    check::<u8, Lsb0>(&bits);
    check::<u16, Msb0>(&bits);
    check::<u32, Lsb0>(&bits);
    check::<usize, Msb0>(&bits);
    check::<usize, Lsb0>(&bits);
}

#[test]
fn a_mebibyte_survives_noise_gain_and_offset() {
    let text: Vec<u8> = include_bytes!("codec.rs").iter().copied().cycle().take(1 << 20).collect();
    for q in [8, 16] {
        for data in [vec![0; 1 << 20], vec![0xff; 1 << 20], text.clone()] {
            let cells = Encoder::new(q, 64).encode(data.view_bits::<Msb0>());
            assert!(cells == Encoder::new(q, 64).encode_bytes(&data));
            let samples = Random::new(4).channel(&cells, 64, 0.08, 0.2..5.0, -100.0..100.0);
            assert!(Decoder::new(q, 64).decode_bytes(&samples).unwrap() == data);
        }
    }
}

#[test]
fn single_words_are_those_of_the_stream() {
    let (mut encoder, mut decoder) = pair(&Codebook::optimal(8, 64).unwrap(), true, 1);
    let bits = random_bits(&mut Random::new(5), 191 * 200);
    let (stream, mut word) = (encoder.encode(&bits), [0; 64]);
    let (mut grouped_encoder, mut grouped_decoder) = pair(encoder.codebook(), true, 4);
    for (index, (bits, expected)) in (0..).zip(bits.chunks(191).zip(stream.chunks(64))) {
        for (encoder, decoder) in
            [(&mut encoder, &mut decoder), (&mut grouped_encoder, &mut grouped_decoder)]
        {
            encoder.encode_word(index, bits, &mut word).unwrap();
            assert_eq!(word, expected);
            assert_eq!(decoder.decode_word(index, &word).unwrap(), bits);
        }
    }
    encoder.encode_word(u64::MAX, &bits[..191], &mut word).unwrap();
    assert_eq!(decoder.decode_word(u64::MAX, &word).unwrap(), bits[..191]);
    assert!(matches!(
        encoder.encode_word(0, &bits[..190], &mut word),
        Err(Error::BufferLength { name: "bits", .. })
    ));
}

#[test]
fn callers_buffers_are_filled_or_refused() {
    let (mut encoder, mut decoder) = (Encoder::new(6, 30), Decoder::new(6, 30));
    for length in 0..40 {
        let data = Random::new(6).bytes(length);
        let mut cells = vec![9; encoder.encoded_bytes_len(length).unwrap()];
        encoder.encode_into(data.view_bits::<Msb0>(), &mut cells).unwrap();
        let mut back = vec![0; length];
        assert_eq!((decoder.decode_bytes_into(&cells, &mut back), &back), (Ok(length), &data));
        if length > 0 {
            let refusal = decoder.decode_bytes_into(&cells, &mut back[1..]);
            assert!(
                matches!(refusal, Err(Error::BufferLength { expected, .. }) if expected == length)
            );
        }
        assert!(encoder.encode_bytes_into(&data, &mut cells[1..]).is_err());
    }
    assert_eq!(encoder.encoded_bytes_len(usize::MAX), Err(Error::TooLong));
    assert_eq!(Encoder::new(2, 2).encoded_len(usize::MAX), Err(Error::TooLong));
}

#[test]
fn what_the_encoder_never_emits_is_an_error() {
    let book = Codebook::optimal(8, 10).unwrap();
    let (encoder, decoder) = pair(&book, false, 1);
    let mut cells = encoder.encode_bytes(&[7; 5000]);
    cells[12_340..12_350].copy_from_slice(&book.unrank(&(BigUint::from(1_u32) << 29)).unwrap());
    assert!(matches!(decoder.decode(&cells), Err(Error::UnusedWord { word: 1234, .. })));
    cells[12_000..12_010].fill(3);
    assert!(matches!(decoder.decode(&cells), Err(Error::FlatWord { word: 1200, .. })));

    let (first, last) =
        (book.words().next().unwrap(), book.unrank(&(book.size() - 1_u32)).unwrap());
    assert!(matches!(decoder.decode(&first), Err(Error::MissingEnd { words: 1, .. })));
    assert!(matches!(decoder.decode::<f32>(&[]), Err(Error::MissingEnd { words: 0, .. })));
    assert!(matches!(decoder.decode(&first[1..]), Err(Error::WordLength { .. })));
    assert!(matches!(
        decoder.decode_bytes(&encoder.encode(&bitvec![1; 9])),
        Err(Error::PartialByte { bits: 9, .. })
    ));

    let (_, grouped) = pair(&book, false, 2);
    assert!(matches!(grouped.decode(&last.repeat(2)), Err(Error::UnusedWord { word: 0, .. })));
    // Two words that hold only an end mark, where one would do.
    let mark = BigUint::from(1_u32) << 58;
    let padded = [
        book.unrank(&(&mark / book.size())).unwrap(),
        book.unrank(&(&mark % book.size())).unwrap(),
    ];
    assert!(matches!(grouped.decode(&padded.concat()), Err(Error::MissingEnd { words: 2, .. })));
}

#[test]
fn grouping_delivers_the_papers_gain() {
    let per_word =
        |book: Codebook, group| pair(&book, true, group).0.bits_per_group() as f64 / group as f64;
    assert!(per_word(Codebook::optimal(8, 10).unwrap(), 64) > 29.54);
    assert_eq!(per_word(Codebook::optimal(8, 10).unwrap(), 1), 29.0);
    assert!(
        (29.07..29.09).contains(&per_word(Codebook::t_constrained(8, 10, &[0, 7]).unwrap(), 1024))
    );
    assert_eq!(per_word(Codebook::pilots(8, 10).unwrap(), 64), 24.0);
    assert!(
        Encoder::new(8, 10).with_group(0).is_err() && Decoder::new(8, 10).with_group(1025).is_err()
    );
}

#[test]
#[should_panic(expected = "q = 1 is outside the limits 2 ≤ q ≤ 256")]
fn new_panics_outside_the_limits() {
    let _ = Encoder::new(1, 64);
}

#[test]
fn a_code_that_cannot_be_read_is_not_written() {
    let book = Codebook::t_constrained(8, 8, &[0]).unwrap();
    assert!(matches!(Encoder::from_codebook(&book), Err(Error::NotPearson { .. })));
}

#[test]
fn clones_work_on_other_threads() {
    let (encoder, decoder) = (Encoder::new(8, 64), Decoder::new(8, 64));
    let detector = Detector::new(encoder.codebook()).unwrap();
    let copies = (encoder.clone(), decoder.clone(), detector.clone());
    let thread = std::thread::spawn(move || {
        let (encoder, decoder, mut detector) = copies;
        let cells = encoder.encode_bytes(b"moved");
        (decoder.decode_bytes(&cells).unwrap(), detector.detect(&cells).unwrap().word)
    });
    assert_eq!(thread.join().unwrap(), (b"moved".to_vec(), encoder.encode_bytes(b"moved")));
}
