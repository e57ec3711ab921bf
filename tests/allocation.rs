//! When the library allocates, and what it does when it cannot. This is a program of its own because it
//! watches through the global allocator.

#[path = "support/allocator.rs"]
mod allocator;
#[path = "support/length.rs"]
mod length;
#[path = "support/nand.rs"]
mod nand;
mod support;

use allocator::{allocations, fail_each_allocation, usage};
use length::quick_or;
use pearson_codes::storage::{
    BlockStore, Ecc, Effort, Flash, FlashStore, Medium, PageCodec, PageCodecBuilder, PageState,
    StoreError, ThresholdReader,
};
use pearson_codes::{Codebook, Decoder, Detector, Encoder, Error, Sample, SoftDetector};
use support::{Cells, Random};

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

fn builders(book: &Codebook, payload_len: usize) -> impl Iterator<Item = PageCodecBuilder> {
    let builder = PageCodec::builder().codebook(book).payload_len(payload_len);
    let builder = builder.parity_percent(if book.n() > 2 { 25 } else { 0 });
    let pairs =
        Ecc::ALL.iter().flat_map(|&ecc| Effort::ALL.iter().map(move |&effort| (ecc, effort)));
    pairs.map(move |(ecc, effort)| builder.clone().ecc(ecc).effort(effort))
}

/// From clean to hopeless, with every kind of damage that takes a path of its own.
fn readings(cells: &[u8], q: usize, n: usize, random: &mut Random) -> Vec<Vec<f32>> {
    let bent = Cells((0..q).map(|level| ((level as f64).powf(1.3), 0.12)).collect());
    let mut all = Vec::from_iter([0.0, 0.2, 0.26, 0.5].map(|sigma| random.read(cells, n, sigma)));
    all.extend([0.0, 0.1, 1.0].map(|drift| bent.read(cells, n, drift, random)));
    all.extend(
        [0.01, 0.1].map(|share| Cells::equal(q, 0.2).read_stuck(cells, share, &[0], random)),
    );
    let mixed = |(cell, pair): (usize, &[u8])| {
        let wander = 0.2 * q as f32 * (0.02 * cell as f32).sin();
        f32::from(pair[1]) + 0.3 * f32::from(pair[0]) + (cell % 3) as f32 * 0.4 + wander
    };
    all.push([&[0], cells].concat().windows(2).enumerate().map(mixed).collect());
    all.push(random.read(&vec![0; cells.len()], n, 1.0));
    all.push(Vec::from_iter(cells.iter().map(|_| f32::from_bits(random.next() as u32))));
    for (wild, step) in [(f32::NAN, 3), (f32::NAN, 100), (1e30, 5), (7.0, 1)] {
        let mut samples = random.read(cells, n, 0.1);
        samples[cells.len() / 10..].iter_mut().step_by(step).for_each(|sample| *sample = wild);
        all.push(samples);
    }
    all
}

/// Returns whether it read.
fn read_as<S: Sample>(codec: &mut PageCodec, samples: &[f32], convert: fn(f32) -> S) -> bool {
    let (samples, mut payload) =
        (Vec::from_iter(samples.iter().copied().map(convert)), vec![0; codec.payload_len()]);
    let mut is_read = false;
    assert_eq!(
        allocations(|| is_read = codec.read(1, &samples, &mut payload).is_ok()),
        0,
        "{codec:?}"
    );
    is_read
}

#[test]
fn a_reserved_codec_never_allocates_and_took_what_it_said() {
    assert_reserves_enough(Codebook::optimal(8, 64), 4096);
    let sizes = [(2, 2), (6, 5), (4, 20), (7, 800), (32, 40), (8, 1024), (255, 9)];
    for (q, n) in sizes.into_iter().take(quick_or(4, 7)) {
        assert_reserves_enough(Codebook::optimal(q, n), 512);
    }
}

#[test]
fn nor_does_one_of_another_family() {
    assert_reserves_enough(Codebook::t_constrained(8, 20, &[0, 1, 5]), 512);
    assert_reserves_enough(Codebook::t_constrained(6, 900, &[0, 5]), 512);
    assert_reserves_enough(Codebook::pilots(5, 1000), 512);
    assert_reserves_enough(Codebook::balanced(4, 16), 512);
}

fn assert_reserves_enough(book: Result<Codebook, Error>, payload_len: usize) {
    let (book, mut random) = (book.unwrap(), Random::new(1));
    let (q, n, payload) = (book.q(), book.n(), random.bytes(payload_len));
    for mut codec in builders(&book, payload.len()).map(|builder| builder.build().unwrap()) {
        let (mut cells, mut expected) =
            (vec![0; codec.cells_per_page()], vec![0; codec.cells_per_page()]);
        codec.clone().write(1, &payload, &mut expected).unwrap();
        assert_eq!(usage(|| codec.reserve().unwrap()).bytes, codec.reserve_bytes(), "{codec:?}");
        assert_eq!(allocations(|| codec.reserve().and(codec.reserve()).unwrap()), 0);
        assert_eq!(allocations(|| codec.write(1, &payload, &mut cells).unwrap()), 0, "{codec:?}");
        assert!(cells == expected);

        let outcomes = Vec::from_iter(readings(&cells, q, n, &mut random).iter().enumerate().map(
            |(index, samples)| match index % 4 {
                0 => read_as(&mut codec, samples, f64::from),
                1 => read_as(&mut codec, samples, |sample| (50.0 * sample) as i16),
                _ => read_as(&mut codec, samples, |sample| sample),
            },
        ));
        assert!(outcomes[0] && outcomes.contains(&false), "{codec:?}");
        for sigma in [0.0, 0.5] {
            let samples = random.noisy(&cells, sigma);
            let given = Vec::from_iter(samples.iter().flat_map(|sample| {
                (0..q).map(move |level| -9.0 * (sample - level as f64).powi(2))
            }));
            let (mut found, mut is_read) = (payload.clone(), false);
            assert_eq!(
                allocations(|| is_read = codec.read_likelihoods(1, &given, &mut found).is_ok()),
                0
            );
            assert!(is_read || sigma > 0.0);
        }
    }
}

#[test]
fn building_and_reserving_give_an_error_wherever_memory_runs_out() {
    let books: [fn() -> Result<Codebook, Error>; 5] = [
        || Codebook::optimal(8, 64),
        || Codebook::optimal(6, 1000),
        || Codebook::t_constrained(8, 9, &[0, 1, 5]),
        || Codebook::pilots(5, 30),
        || Codebook::balanced(3, 8),
    ];
    for book in books {
        for (&ecc, &effort) in
            Ecc::ALL.iter().flat_map(|ecc| Effort::ALL.iter().map(move |effort| (ecc, effort)))
        {
            let failures = fail_each_allocation(Error::OutOfMemory, || {
                PageCodec::builder()
                    .codebook(&book()?)
                    .payload_len(512)
                    .ecc(ecc)
                    .effort(effort)
                    .build()?
                    .reserve()
            });
            assert!(failures > 30);
        }
    }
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

/// Pages that read with fresh noise, in memory that is there already.
struct Ram {
    pages: Vec<(bool, Vec<u8>)>,
    sigma: f64,
    random: Random,
}

impl Ram {
    fn new(codec: &PageCodec, pages: usize) -> Self {
        Self {
            pages: vec![(false, vec![0; codec.cells_per_page()]); pages],
            sigma: 0.1,
            random: Random::new(1),
        }
    }
}

impl Medium for Ram {
    type Sample = f32;
    type Error = ();

    fn pages(&self) -> u64 {
        self.pages.len() as u64
    }

    fn cells_per_page(&self) -> usize {
        self.pages[0].1.len()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), ()> {
        self.pages[page as usize].0 = true;
        self.pages[page as usize].1.copy_from_slice(cells);
        Ok(())
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, ()> {
        let (is_programmed, cells) = &self.pages[page as usize];
        for (sample, &cell) in samples.iter_mut().zip(cells) {
            *sample = f32::from(cell) + (self.sigma * self.random.normal()) as f32;
        }
        Ok(if *is_programmed { PageState::Programmed } else { PageState::Blank })
    }
}

impl Flash for Ram {
    fn pages_per_block(&self) -> u32 {
        4
    }

    fn erase(&mut self, block: u64) -> Result<(), ()> {
        self.pages[4 * block as usize..][..4].iter_mut().for_each(|page| page.0 = false);
        if block % 16 == 5 { Err(()) } else { Ok(()) }
    }
}

#[test]
fn a_flash_store_takes_all_its_memory_as_it_opens() {
    let builder = PageCodec::builder().payload_len(512).ecc(Ecc::Ldpc).effort(Effort::Quick);
    let codec = || builder.clone().build().map_err(StoreError::Argument);
    let (mut ram, error) =
        (Ram::new(&codec().unwrap(), 96), || StoreError::Argument(Error::OutOfMemory));
    fail_each_allocation(error(), || FlashStore::format(&mut ram, codec()?, 40).map(drop));
    assert!(fail_each_allocation(error(), || FlashStore::open(&mut ram, codec()?).map(drop)) > 30);
    let (mut store, mut random) =
        (FlashStore::open(&mut ram, codec().unwrap()).unwrap(), Random::new(2));
    let work = || {
        for step in 0..400 {
            let offset = random.below(store.capacity_bytes() as usize - 700) as u64;
            store.medium_mut().sigma = if step % 50 == 0 { 0.19 } else { 0.1 };
            store.write_at(offset, &[step as u8; 700]).and(store.trim(offset / 2, 600)).unwrap();
            store.scrub_pages(0..step % 3, 2.0);
        }
    };
    assert_eq!(allocations(work), 0);
}

#[test]
fn a_store_opens_or_says_that_memory_has_run_out_and_once_reserved_never_allocates() {
    let builder = PageCodec::builder().payload_len(512).ecc(Ecc::Ldpc);
    let mut ram = Ram::new(&builder.clone().build().unwrap(), 8);
    // The plain store comes last, and finds the other's journal.
    for journal in [Some(4), Some(4), None] {
        fn open<'a>(
            ram: &'a mut Ram,
            builder: &PageCodecBuilder,
            journal: Option<usize>,
        ) -> Result<BlockStore<&'a mut Ram>, StoreError<()>> {
            let codec = builder.clone().build().map_err(StoreError::Argument)?;
            let mut store = match journal {
                Some(pages) => BlockStore::journaled(ram, codec, pages)?,
                None => {
                    BlockStore::new(ram, codec).map_err(StoreError::Argument)?.with_coalescing()
                }
            };
            store.reserve().map_err(StoreError::Argument)?;
            Ok(store)
        }
        let error = StoreError::Argument(Error::OutOfMemory);
        assert!(fail_each_allocation(error, || open(&mut ram, &builder, journal).map(drop)) > 30);
        let mut store = open(&mut ram, &builder, journal).unwrap();
        let mut work = |sigma| {
            store.medium_mut().sigma = sigma;
            let written = store.write_at(500, &[(100.0 * sigma) as u8; 600]).and(store.sync());
            written.and(store.read_at(0, &mut [0; 2000])).is_ok()
        };
        assert_eq!(
            allocations(|| assert_eq!([0.1, 0.5, 0.15].map(&mut work), [true, false, true])),
            0
        );
    }
}

#[test]
fn a_reserved_threshold_reader_never_allocates() {
    let mut random = Random::new(4);
    for (q, at_once) in [(8, 1), (6, 5), (40, 200)] {
        for builder in builders(&Codebook::optimal(q, 64).unwrap(), 2048) {
            let new = || {
                ThresholdReader::new(builder.clone().build()?, nand::THRESHOLDS)?
                    .with_at_once(at_once)
            };
            if q == 6 {
                fail_each_allocation(Error::OutOfMemory, || new()?.reserve());
            }
            let mut reader = new().unwrap();
            assert_eq!(usage(|| reader.reserve().unwrap()).bytes, reader.reserve_bytes());
            let (mut cells, mut payload) = (vec![0; reader.codec().cells_per_page()], [0; 2048]);
            reader.write(1, &payload, &mut cells).unwrap();
            for (sigma, is_readable) in [(0.05, true), (0.05, true), (0.6, false), (99.0, false)] {
                let samples = Cells::equal(q, sigma).read(&cells, 64, 0.0, &mut random);
                let mut chip = nand::Nand::new(&Cells::equal(q, 0.05), &samples, &mut random);
                let read = || {
                    assert_eq!(
                        reader
                            .read(1, |each, answers| chip.sense(each, answers), &mut payload)
                            .is_ok(),
                        is_readable
                    )
                };
                assert_eq!(allocations(read), 0, "{builder:?} {sigma}");
            }
        }
    }
}
