//! Reading by thresholds. The ignored tests are the full-length versions of their neighbours.

use crate::nand::{Nand, THRESHOLDS};
use crate::pages::write;
use crate::support::{Cells, Random};
use pearson_codes::storage::{
    Ecc, Effort, Finding, PageCodec, PageCodecBuilder, PageError, ThresholdError, ThresholdReader,
};
use pearson_codes::{Codebook, Error};

fn ldpc(q: usize) -> PageCodecBuilder {
    PageCodec::builder().codebook(&Codebook::optimal(q, 64).unwrap()).ecc(Ecc::Ldpc)
}

fn reader(builder: PageCodecBuilder, at_once: usize) -> ThresholdReader {
    ThresholdReader::new(builder.build().unwrap(), THRESHOLDS)
        .unwrap()
        .with_at_once(at_once)
        .unwrap()
}

/// Reads a new page, whose cells are as `now` on a chip that is made for `model`. Returns whether it read, and the chip.
fn read(
    reader: &mut ThresholdReader,
    [model, now]: [&Cells; 2],
    stuck: f64,
    random: &mut Random,
) -> (bool, Nand) {
    let (address, payload) = (random.next(), random.bytes(reader.codec().payload_len()));
    let mut cells = vec![0; reader.codec().cells_per_page()];
    reader.write(address, &payload, &mut cells).unwrap();
    let samples = now.read_stuck(&cells, stuck, &[0, (now.0.len() - 1) as u8], random);
    let (mut chip, mut found) = (Nand::new(model, &samples, random), vec![0; payload.len()]);
    let report = reader
        .read(address, |thresholds, answers| chip.sense(thresholds, answers), &mut found)
        .ok();
    if let Some(report) = report {
        assert!(
            found == payload
                && (report.thresholds, report.sensings) == (chip.applied(), chip.sensings.len())
        );
    }
    (report.is_some(), chip)
}

fn wide_erased_level() -> Cells {
    let mut cells = Cells::equal(16, 0.22);
    cells.0[0] = (-2.0, 0.88);
    cells
}

fn few_thresholds_read(pages: usize) {
    let rows = [
        ("TLC", Cells::tlc("365d"), [32.0, 8.0]),
        ("σ = 0.25", Cells::equal(8, 0.25), [32.0, 18.0]),
        ("16 levels", wide_erased_level(), [45.0, 17.0]),
    ];
    let mut random = Random::new(1);
    // Whole sensings, and stuck cells, cost more thresholds than the targets.
    for (at_once, stuck, slack) in [(1, 0.0, 1.0), (7, 0.0, 1.3), (1, 0.01, 1.7)] {
        // With stuck cells, σ = 0.25 is beyond the code even for samples.
        let rows = rows.iter().filter(|row| stuck == 0.0 || row.0 != "σ = 0.25");
        for ((name, cells, targets), hints) in rows.flat_map(|row| [(row, false), (row, true)]) {
            let (mut reader, mut lost, mut costs) =
                (reader(ldpc(cells.0.len()), at_once), 0, Vec::new());
            read(&mut reader, [cells; 2], 0.0, &mut random);
            for _ in 0..pages {
                if !hints {
                    reader.set_hint(&[]);
                }
                let (is_read, chip) = read(&mut reader, [cells; 2], stuck, &mut random);
                assert!(!is_read || chip.sensings.iter().all(|&thresholds| thresholds == at_once));
                lost += usize::from(!is_read);
                costs.push(chip.applied());
            }
            let (mean, worst) =
                (costs.iter().sum::<usize>() as f64 / pages as f64, costs.iter().max().unwrap());
            println!(
                "{name}, {at_once} at once, {stuck} stuck, hints {hints}: mean {mean:.1}, worst {worst}, {lost} of {pages} lost"
            );
            assert!(lost <= pages / 1000);
            assert!(mean <= slack * targets[usize::from(hints)]);
        }
    }
}

#[test]
fn few_thresholds_read_a_page() {
    few_thresholds_read(4);
}

#[test]
#[ignore = "minutes"]
fn few_thresholds_read_a_page_in_full() {
    few_thresholds_read(1000);
}

#[test]
fn the_hint_follows_flash_as_it_ages_and_recovers_from_a_jump() {
    let ([new, old], mut random, mut reader) =
        (["1d", "365d"].map(Cells::tlc), Random::new(2), reader(ldpc(8), 1));
    read(&mut reader, [&new; 2], 0.0, &mut random);
    let first_hint = reader.hint().to_vec();
    let mut cost = |reader: &mut ThresholdReader, age: f64| {
        let between =
            |(a, b): (&(f64, f64), &(f64, f64))| (a.0 + age * (b.0 - a.0), a.1 + age * (b.1 - a.1));
        let (is_read, chip) = read(
            reader,
            [&new, &Cells(new.0.iter().zip(&old.0).map(between).collect())],
            0.0,
            &mut random,
        );
        assert!(is_read);
        chip.applied()
    };
    let total: usize = (1..=50).map(|step| cost(&mut reader, f64::from(step) / 50.0)).sum();
    reader.set_hint(&first_hint);
    let jump = cost(&mut reader, 1.0);
    println!("ageing TLC: mean {}; after a jump {jump}", total as f64 / 50.0);
    assert!(total < 9 * 50 && jump <= 40);
}

#[test]
fn every_scheme_and_effort_reads_other_cells_whatever_the_hint() {
    let (mut random, mut excess) = (Random::new(3), Vec::new());
    for q in [2, 3, 4, 6, 7, 8, 16, 45] {
        for (&ecc, &effort) in
            Ecc::ALL.iter().flat_map(|ecc| Effort::ALL.iter().map(move |effort| (ecc, effort)))
        {
            let (length, parity) =
                [(512, 25), (4096, 12), (1000, 12)][if q > 16 { 1 } else { random.below(3) }];
            let mut reader = reader(
                ldpc(q).ecc(ecc).effort(effort).payload_len(length).parity_percent(parity),
                [1, 1, 3, q - 1][random.below(4)],
            );
            let mut any_cells = |least: f64| {
                let (gain, offset) =
                    (random.uniform(least..1.0), random.uniform(-0.15..0.15) * (q - 1) as f64);
                Cells(Vec::from_iter((0..q).map(|level| {
                    (
                        gain * (level as f64 + random.uniform(-0.1..0.1)) + offset,
                        gain * random.uniform(0.05..0.13),
                    )
                })))
            };
            let (model, least) = (Cells::equal(q, 0.05), if q > 16 { 0.9 } else { 0.4 });
            for (page, cells) in [(); 4].map(|()| any_cells(least)).iter().enumerate() {
                if page == 3 {
                    reader.set_hint(&random.bytes(8 * q));
                }
                // The second read of each has a good hint.
                let [(first, _), (second, chip)] =
                    [(); 2].map(|()| read(&mut reader, [&model, cells], 0.0, &mut random));
                excess.push(chip.applied() as f64 / (q - 1) as f64);
                assert!(
                    first && second,
                    "{:?} {cells:?}: {first} {second} {:?}",
                    reader.codec(),
                    chip.sensings
                );
            }
        }
    }
    assert!(excess.iter().sum::<f64>() < 1.5 * excess.len() as f64, "{excess:?}");
}

#[test]
fn a_chip_with_a_threshold_between_each_two_levels_needs_no_more() {
    for (q, parity) in [(2, 0), (4, 0), (8, 12), (32, 0), (256, 6)] {
        let mut codec = ldpc(q).parity_percent(parity).build().unwrap();
        let (cells, mut payload) = (write(&mut codec, 1, &[9; 4096]), [0; 4096]);
        let mut reader = ThresholdReader::new(codec, -5..=q as i32 - 7).unwrap();
        for _ in 0..2 {
            let sense = |thresholds: &[i32], answers: &mut [u8]| {
                answers.iter_mut().zip(&cells).for_each(|(answer, &cell)| {
                    *answer = u8::from(i32::from(cell) - 5 > thresholds[0])
                });
                Ok::<_, ()>(())
            };
            assert_eq!(
                reader.read(1, sense, &mut payload).map(|report| report.thresholds),
                Ok(q - 1)
            );
        }
    }
}

#[test]
fn an_erased_page_is_given_up_within_sixteen_thresholds() {
    let (model, mut random) = (Cells::tlc("365d"), Random::new(4));
    for (at_once, hints) in
        [1, 3, 7, 15].into_iter().flat_map(|at_once| [(at_once, false), (at_once, true)])
    {
        for erased in [model.0[0], (-1.0, 0.2), (0.3, 0.0), (-9.0, 1.0)] {
            let mut reader = reader(ldpc(8), at_once);
            assert!(!hints || read(&mut reader, [&model; 2], 0.0, &mut random).0);
            let (is_read, chip) =
                read(&mut reader, [&model, &Cells(vec![erased; 8])], 0.0, &mut random);
            let finding = reader.codec().diagnosis().unwrap().finding;
            assert!(
                !is_read && finding == Finding::Erased,
                "{at_once} {hints} {erased:?}: {finding:?}"
            );
            // After one large sensing, a programmed page may still hide in one bin.
            assert!(
                chip.applied() <= if at_once == 15 { 32 } else { 16 },
                "{at_once} {hints} {erased:?}: {:?}",
                chip.sensings
            );
        }
    }
}

#[test]
fn erased_cells_of_other_shapes_are_given_up_as_soon() {
    let shapes: [fn(&mut Random) -> f64; 2] = [
        |random| 0.2 * (random.normal() - 2.0 * random.uniform(1e-9..1.0).ln()),
        |random| random.uniform(-0.5..0.5),
    ];
    let (model, mut random, mut late) = (Cells::equal(8, 0.1), Random::new(6), 0);
    for (trial, shape) in shapes.iter().cycle().take(60).enumerate() {
        let mut reader = reader(ldpc(8), [1, 7][trial / 4 % 2]);
        assert!(trial % 4 < 2 || read(&mut reader, [&model; 2], 0.0, &mut random).0);
        let samples = Vec::from_iter((0..12_352).map(|_| shape(&mut random) as f32));
        let mut chip = Nand::new(&model, &samples, &mut random);
        assert!(reader.read(0, |at, answers| chip.sense(at, answers), &mut [0; 4096]).is_err());
        late += usize::from(chip.applied() > 16);
    }
    // By chance, the pilots of one page in 70 look real enough.
    assert!(late <= 3, "{late}");
}

#[test]
fn levels_that_lie_within_one_bin_are_found_whatever_the_hint() {
    let (model, mut random) = (Cells::equal(8, 0.0), Random::new(7));
    for (length, at_once) in [(512, 1), (512, 7), (512, 15), (4096, 16), (4096, 63), (4096, 255)] {
        let mut reader = reader(ldpc(8).payload_len(length), at_once);
        for page in 0..12 {
            // From 2 to 14 steps of the threshold apart, anywhere in its range.
            let gap = random.uniform(0.04..0.29);
            let lowest = random.uniform(-1.6..8.6 - 7.0 * gap);
            let cells =
                Cells(Vec::from_iter((0..8).map(|level| (lowest + gap * f64::from(level), 0.0))));
            match page % 3 {
                0 => reader.set_hint(&[]),
                1 => assert!(read(&mut reader, [&model; 2], 0.0, &mut random).0),
                _ => {}
            }
            let (is_read, chip) = read(&mut reader, [&model, &cells], 0.0, &mut random);
            assert!(is_read, "{length} {at_once} {page} {cells:?}: {:?}", chip.sensings);
        }
    }
    // A cap that ends the search does not make the page erased.
    let mut reader = reader(ldpc(8), 7).with_cap(7).unwrap();
    let cells = Cells(Vec::from_iter((0..8).map(|level| (1.0 + 0.1 * f64::from(level), 0.0))));
    assert!(!read(&mut reader, [&model, &cells], 0.0, &mut random).0);
    assert_ne!(reader.codec().diagnosis().unwrap().finding, Finding::Erased);
}

#[test]
fn a_hopeless_page_ends_at_the_cap_and_says_why() {
    let (cells, mut random) = (Cells::equal(8, 0.36), Random::new(5));
    for (cap, at_once, expected) in [(usize::MAX, 1, 64), (20, 1, 20), (20, 7, 20), (7, 255, 7)] {
        let mut reader = reader(ldpc(8), at_once).with_cap(cap).unwrap();
        let (is_read, chip) = read(&mut reader, [&cells; 2], 0.0, &mut random);
        assert_eq!((is_read, chip.applied()), (false, expected));
        assert_eq!(reader.codec().diagnosis().unwrap().finding, Finding::Noisy);
    }
}

#[test]
fn bad_ranges_and_answers_are_refused_and_the_chips_error_comes_back() {
    for (low, high) in [(5, 4), (0, 5), (i32::MAX, i32::MIN), (i32::MIN, i32::MAX)] {
        let refusal = ThresholdReader::new(PageCodec::default(), low..=high).unwrap_err();
        assert!(matches!(refusal, Error::ThresholdRange { q: 8, .. }), "{refusal}");
    }
    let (mut reader, mut payload) = (reader(ldpc(8), 2), [1; 4096]);
    assert!(reader.clone().with_at_once(0).is_err() && reader.clone().with_cap(6).is_err());
    assert_eq!(reader.read(0, |_, _| Err("busy"), &mut payload), Err(ThresholdError::Chip("busy")));
    let three = |_: &[i32], answers: &mut [u8]| {
        answers[77] = 3;
        Ok::<_, ()>(())
    };
    assert!(matches!(
        reader.read(0, three, &mut payload),
        Err(ThresholdError::Answer { cell: 77, answer: 3, thresholds: 2, .. })
    ));
    assert!(matches!(
        reader.read(0, three, &mut payload[1..]),
        Err(ThresholdError::Page(PageError::Argument(_)))
    ));
    assert!(payload == [1; 4096] && reader.codec().diagnosis().is_none());
}

#[cfg(feature = "sim")]
#[test]
fn a_journaled_store_sits_on_a_chip_and_a_simulation_counts_alike_on_any_threads() {
    use pearson_codes::sim::*;
    use pearson_codes::storage::{BlockStore, ChipMedium, Medium};
    let (codec, channel) = (
        ldpc(8).cells_per_page(12_400).build().unwrap(),
        Channel::replay(&MeasuredCells::published("tlc_nand").unwrap()[4]),
    );
    let comparator = Comparator::suited_to(&channel, 8, 512).unwrap().with_at_once(7).unwrap();
    let chip = SimulatedChip::new(
        SimulatedMedium::new(&codec, 8, 1).with_channel(&channel).unwrap(),
        comparator.clone(),
        1,
    );
    let mut medium = ChipMedium::new(chip, &codec).unwrap();
    BlockStore::journaled(&mut medium, codec.clone(), 4)
        .unwrap()
        .write_at(4090, b"two pages")
        .unwrap();
    let (mut store, mut bytes) =
        (BlockStore::journaled(&mut medium, codec.clone(), 4).unwrap(), [1; 10]);
    store.read_at(4089, &mut bytes).unwrap();
    assert_eq!((&bytes, store.check_page(1).unwrap().unwrap().sensings), (b"\0two pages", 1));
    let mut samples = vec![0; 12_400];
    medium.read(1, &mut samples).unwrap();
    assert!(codec.clone().read(1, &samples, &mut [0; 4096]).is_ok());

    let mut chip = medium.into_chip();
    let borrowed = ChipMedium::new(&mut chip, &codec).unwrap();
    BlockStore::journaled(borrowed, codec.clone(), 4).unwrap().read_at(4090, &mut bytes).unwrap();
    assert_eq!(&bytes, b"two pages\0");

    let plain = PageCodec::builder().codebook(&Codebook::pilots(8, 66).unwrap()).build().unwrap();
    let plain = || PageSimulation::new(&plain, &channel).unwrap();
    assert!(plain().with_references(8).unwrap().with_comparator(comparator.clone()).is_err());
    assert!(plain().with_comparator(comparator.clone()).unwrap().with_references(8).is_err());

    let simulation =
        PageSimulation::new(&codec, &channel).unwrap().with_comparator(comparator).unwrap();
    let [one, two] = [1, 2]
        .map(|threads| simulation.run(1, &Limits::default().with_trials(50).with_threads(threads)));
    assert!(
        one == two
            && one.pages_lost == 0
            && (50..55).contains(&one.sensings)
            && one.most_thresholds % 7 == 0
    );
}
