//! Batch calls allocate nothing per word. This is a program of its own because it counts through
//! the global allocator.

mod support;

use pearson_codes::storage::{Ecc, PageCodec};
use pearson_codes::{Codebook, Decoder, Detector, Encoder, SoftDetector};
use support::{Cells, Random};

fn allocations(job: impl FnOnce()) -> u64 {
    allocation_counter::measure(job).count_total
}

#[test]
fn batch_calls_allocate_nothing_per_word() {
    let optimal = [(2, 256), (8, 16), (8, 64), (6, 100), (255, 256), (256, 256)]
        .map(|(q, n)| Codebook::optimal(q, n));
    let others = [
        Codebook::t_constrained(8, 64, &[0, 7]),
        Codebook::t_constrained(8, 20, &[0, 1, 5]),
        Codebook::pilots(255, 256),
        Codebook::balanced(8, 16),
    ];
    for book in optimal.into_iter().chain(others).map(Result::unwrap) {
        for group in [1, 8] {
            let mut encoder = Encoder::from_codebook(&book).unwrap().with_group(group).unwrap();
            let mut decoder = Decoder::from_codebook(&book).unwrap().with_group(group).unwrap();
            let mut random = Random::new(1);
            let mut data = random.bytes(400 * book.bits_per_word() / 8);
            let mut cells = encoder.encode_bytes(&data);
            let (clean, noisy) =
                (random.read(&cells, book.n(), 0.01), random.read(&cells, book.n(), 0.2));

            // A first call sets up its working memory: far fewer allocations than the 400 words.
            assert!(allocations(|| drop(encoder.encode_bytes(&data))) < 10, "{book}");
            assert!(allocations(|| drop(decoder.decode_bytes(&clean).unwrap())) < 50, "{book}");
            let mut detector = Detector::new(&book).unwrap();
            let mut bits = decoder.decode(&clean).unwrap();
            let mut all = || {
                let length = decoder.decode_into(&clean, &mut bits).unwrap();
                encoder.encode_into(&bits[..length], &mut cells).unwrap();
                detector.detect_into(&noisy, &mut cells).unwrap();
                encoder.encode_bytes_into(&data, &mut cells).unwrap();
                decoder.decode_bytes_into(&clean, &mut data).unwrap();
            };
            assert!((1..100).contains(&allocations(&mut all)), "{book}");
            assert_eq!(allocations(&mut all), 0, "{book}");
        }
    }
}

#[test]
fn a_warm_page_codec_allocates_nothing() {
    Ecc::ALL.iter().copied().for_each(check_page_codec);
}

fn check_page_codec(ecc: Ecc) {
    let (mut codec, mut payload) = (PageCodec::builder().ecc(ecc).build().unwrap(), [1; 4096]);
    let mut cells = vec![0; codec.cells_per_page()];
    codec.write(0, &payload, &mut cells).unwrap();
    let reads = [0.15, 0.3].map(|sigma| Random::new(2).read(&cells, 64, sigma));
    let mut all = || {
        codec.write(0, &payload, &mut cells).unwrap();
        assert_eq!(
            reads.each_ref().map(|samples| codec.read(0, samples, &mut payload).is_ok()),
            [true, false]
        );
    };
    all();
    assert_eq!(allocations(all), 0);
}

#[test]
fn a_warm_soft_detector_allocates_nothing() {
    let (book, mut random) = (Codebook::optimal(8, 64).unwrap(), Random::new(3));
    let mut cells = Encoder::from_codebook(&book).unwrap().encode_bytes(&[0; 4096]);
    let mut blocks = [(0.0, "1d"), (1.0, "365d"), (0.1, "7d")]
        .map(|(drift, time)| Cells::tlc(time).read(&cells, 64, drift, &mut random));
    blocks[2][..100].fill(f32::NAN);
    let mut detector = SoftDetector::new(&book).unwrap();
    let (mut llrs, mut likelihoods) = (vec![0.0; 3 * cells.len()], vec![0.0; 8 * cells.len()]);
    let counts = blocks.map(|samples| {
        allocations(|| {
            let learned = detector.read_into(&samples, &mut cells, &mut llrs).unwrap();
            learned.level_log_likelihoods_into(&mut likelihoods).unwrap();
        })
    });
    assert!(counts[0] > 0 && counts[1..] == [0, 0], "{counts:?}");
}
