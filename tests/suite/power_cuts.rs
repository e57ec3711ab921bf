//! The journal's promise, with the power cut at every program.

use crate::flash::{Failure, Flash, Model, Store, TEARS, Tear};
use crate::length::quick_or;
use crate::support::Random;
use fatfs::{FileSystem, FormatVolumeOptions, FsOptions};
use pearson_codes::storage::{BlockStore, Ecc, PageCodec};
use std::io::{self, Read, Seek, Write};

const PAGES: usize = 4;

#[derive(Clone)]
struct Trial {
    codec: PageCodec,
    journal: usize,
    flash: Flash,
    model: Model,
}

impl Trial {
    fn new(ecc: Ecc, journal: usize) -> Self {
        let codec =
            PageCodec::builder().payload_len(512).parity_percent(25).ecc(ecc).build().unwrap();
        let brink = if ecc == Ecc::Ldpc { 0.34 } else { 0.23 };
        let flash = Flash { brink, ..Flash::new(&codec, (PAGES + journal) as u64) };
        Self { codec, journal, flash, model: Model::new(PAGES, 512) }
    }

    fn session(
        &mut self,
        work: impl FnOnce(&mut Store, &mut Model) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        work(
            &mut BlockStore::journaled(&mut self.flash, self.codec.clone(), self.journal)?,
            &mut self.model,
        )
    }

    /// Opens with the power on, and finds every page old or new, and none left weak.
    fn verify(&mut self) {
        self.flash.restart(None);
        let check = |store: &mut Store, model: &mut Model| {
            model.check(store);
            assert_eq!(store.scrub(0.4)?.rewritten, 0);
            Ok(())
        };
        self.session(check).unwrap();
    }
}

/// Returns the number of first cuts and of cuts during recovery.
fn cut_everywhere(mut trial: Trial, steps: usize, random: &mut Random) -> [usize; 2] {
    let mut cuts = [0, 0];
    for _ in 0..steps {
        let (offset, is_scrub) = (random.below(PAGES * 512), random.below(8) == 0);
        let length = (1 + random.below(700)).min(PAGES * 512 - offset);
        let bytes = random.bytes(length);
        let step = |store: &mut Store, model: &mut Model| {
            if is_scrub { store.scrub(2.0).map(drop) } else { model.write(store, offset, &bytes) }
        };
        let mut survivors = Vec::new();
        for tear in TEARS {
            for programs in 0.. {
                let mut first = trial.clone();
                first.flash.restart(Some((programs, tear)));
                if first.session(step).is_ok() {
                    break;
                }
                cuts[0] += 1;
                for programs in 0.. {
                    let mut second = first.clone();
                    let mut is_cut_again = |programs: usize, random: &mut Random| {
                        second.flash.restart(Some((programs, TEARS[random.below(TEARS.len())])));
                        second.session(|_, _| Ok(())).is_err()
                    };
                    let is_cut = is_cut_again(programs, random);
                    cuts[1] += usize::from(is_cut)
                        + usize::from(is_cut && is_cut_again(random.below(8), random));
                    second.verify();
                    survivors.push(second);
                    if !is_cut {
                        break;
                    }
                }
            }
        }
        if random.below(2) == 0 && !survivors.is_empty() {
            trial = survivors.swap_remove(random.below(survivors.len()));
        } else {
            trial.session(step).unwrap();
            trial.verify();
        }
    }
    cuts
}

#[test]
fn every_page_is_old_or_new() {
    for (ecc, journal, steps) in [
        (Ecc::ReedSolomon, 4, quick_or(2, 6)),
        (Ecc::Ldpc, 3, 2),
        (Ecc::ReedSolomon, 2, quick_or(2, 4)),
    ] {
        let cuts =
            cut_everywhere(Trial::new(ecc, journal), steps, &mut Random::new(journal as u64));
        assert!(cuts[0] >= 20 * steps && cuts[1] > cuts[0], "{cuts:?}");
    }
}

/// Each recovery leaves its first program so weak that the next may or may not read it.
#[test]
fn a_run_of_cuts_does_not_use_up_the_journal() {
    for (journal, seed) in (2..=4).flat_map(|journal| (0..30).map(move |seed| (journal, seed))) {
        let (mut trial, mut random) = (Trial::new(Ecc::ReedSolomon, journal), Random::new(seed));
        trial.flash.reads = 1000 * seed;
        trial.session(|store, model| model.write(store, 0, &[1; 512])).unwrap();
        trial
            .flash
            .restart(Some((seed as usize % 2, [Tear::BarelyNew, Tear::Flat][seed as usize % 2])));
        trial.session(|store, model| model.write(store, 512, &[2; 512])).unwrap_err();
        for _ in 0..6 {
            trial.flash.restart(Some((
                0,
                [Tear::BarelyNew, Tear::BarelyNew, Tear::Blank][random.below(3)],
            )));
            let outcome = trial.session(|_, _| Ok(()));
            assert!(outcome.is_ok() || trial.flash.is_off, "{outcome:?}");
        }
        trial.verify();
    }
}

#[test]
#[ignore = "minutes"]
fn every_page_is_old_or_new_in_full() {
    let (mut random, mut total) = (Random::new(1), [0, 0]);
    while total[0] + total[1] < 150_000 {
        let trial = Trial::new(Ecc::ALL[random.below(2)], [4, 4, 4, 2, 3, 7][random.below(6)]);
        let cuts = cut_everywhere(trial, 1 + random.below(30), &mut random);
        total = [total[0] + cuts[0], total[1] + cuts[1]];
    }
    println!("{} cuts, and {} more during recovery", total[0], total[1]);
}

pub(crate) fn contents(number: usize) -> Vec<u8> {
    Random::new(number as u64).bytes(1100 * number)
}

pub(crate) fn add_file(store: &mut (impl Read + Write + Seek), number: usize) -> io::Result<()> {
    store.rewind()?;
    let volume = FileSystem::new(&mut *store, FsOptions::new())?;
    volume.root_dir().create_file(&format!("file {number}.dat"))?.write_all(&contents(number))?;
    volume.unmount()?;
    store.flush()
}

#[test]
fn a_fat_volume_keeps_its_files_at_every_cut() {
    let codec = PageCodec::default();
    for &coalesces in quick_or(&[true][..], &[false, true]) {
        let mut flash = Flash::new(&codec, 128);
        let mut store = BlockStore::journaled(&mut flash, codec.clone(), 4).unwrap();
        fatfs::format_volume(&mut store, FormatVolumeOptions::new()).unwrap();
        (1..4).for_each(|number| add_file(&mut store, number).unwrap());
        for programs in 0.. {
            let mut flash = flash.clone();
            flash.restart(Some((programs, TEARS[programs / 2 % 8])));
            let store = BlockStore::journaled(&mut flash, codec.clone(), 4).unwrap();
            let outcome = add_file(&mut if coalesces { store.with_coalescing() } else { store }, 4);

            let is_whole = outcome.is_ok() && !flash.is_off;
            let mut store = BlockStore::journaled(flash.restart(None), codec.clone(), 4).unwrap();
            let volume = FileSystem::new(&mut store, FsOptions::new()).unwrap();
            for number in 1..4 + usize::from(is_whole) {
                let mut bytes = Vec::new();
                volume
                    .root_dir()
                    .open_file(&format!("file {number}.dat"))
                    .unwrap()
                    .read_to_end(&mut bytes)
                    .unwrap();
                assert!(bytes == contents(number), "file {number} after {programs} programs");
            }
            if is_whole {
                println!("coalescing {coalesces}: {programs} cuts");
                assert!(programs > 20);
                break;
            }
        }
    }
}
