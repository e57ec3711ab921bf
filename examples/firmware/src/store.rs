//! Writes pages to a journaled store in RAM, lets them drift, cuts the power, and reads them back.
//! Then prints a row of what that costs, for each of two sizes of page.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::{vec, vec::Vec};
use cortex_m_semihosting::hprintln;
use pearson_codes::storage::{BlockStore, Ecc, Effort, Medium, PageCodec, PageState};

const ECC: Ecc = if cfg!(feature = "ldpc") { Ecc::Ldpc } else { Ecc::ReedSolomon };
const EFFORT: Effort = match (cfg!(feature = "full"), cfg!(feature = "bounded")) {
    (true, _) => Effort::Full,
    (_, true) => Effort::Bounded,
    _ => Effort::Quick,
};
const N: usize = 64;
const PAGES: usize = 8;
const JOURNAL_PAGES: usize = 4;
/// In thousandths of a level.
const NOISE: i32 = 120;
const HOPELESS_NOISE: i32 = 400;

fn codec(payload_len: usize) -> PageCodec {
    PageCodec::builder().payload_len(payload_len).ecc(ECC).effort(EFFORT).build().ok().unwrap()
}

struct Random(u32);

impl Random {
    fn below(&mut self, end: i32) -> i32 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((u64::from(self.0) * end as u64) >> 32) as i32
    }

    /// An ADC's codes, with a gain and an offset for each word, and nearly Gaussian noise.
    fn drift(&mut self, cells: &[u8], noise: i32, samples: &mut [i16]) {
        for (word, samples) in cells.chunks(N).zip(samples.chunks_mut(N)) {
            let (gain, offset) = (100 + self.below(300), self.below(800) - 400);
            for (&cell, sample) in word.iter().zip(samples) {
                let deviation = (0..12).map(|_| self.below(noise)).sum::<i32>() - 6 * noise;
                *sample = (gain * (1000 * i32::from(cell) + deviation) / 1000 + offset) as i16;
            }
        }
    }
}

struct Ram {
    pages: Vec<Option<Vec<u8>>>,
    cells_per_page: usize,
    random: Random,
    /// The program that the power fails half way through, counted down.
    cut: Option<u32>,
}

impl Medium for Ram {
    type Sample = i16;
    type Error = ();

    fn pages(&self) -> u64 {
        self.pages.len() as u64
    }

    fn cells_per_page(&self) -> usize {
        self.cells_per_page
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), ()> {
        let stored = self.pages[page as usize].insert(cells.into());
        let is_cut = self.cut == Some(0);
        self.cut = self.cut.and_then(|left| left.checked_sub(1));
        if is_cut {
            stored[cells.len() / 2..].fill(0);
        }
        if is_cut { Err(()) } else { Ok(()) }
    }

    fn read(&mut self, page: u64, samples: &mut [i16]) -> Result<PageState, ()> {
        let Some(cells) = &self.pages[page as usize] else { return Ok(PageState::Blank) };
        self.random.drift(cells, NOISE, samples);
        Ok(PageState::Programmed)
    }
}

#[inline(never)]
fn open(ram: &mut Ram, length: usize) -> BlockStore<&mut Ram> {
    BlockStore::journaled(ram, codec(length), JOURNAL_PAGES).ok().unwrap()
}

fn survive_a_cut(ram: &mut Ram, length: usize) {
    let mut bytes = vec![0; length];
    // The first program of a write goes to the journal, so this tears the last page itself.
    ram.cut = Some(2 * PAGES as u32 - 1);
    for is_after_cut in [false, true] {
        let mut store = open(ram, length);
        for page in 0..PAGES {
            let offset = (page * length) as u64;
            if is_after_cut {
                assert!(
                    store.read_at(offset, &mut bytes).is_ok()
                        && bytes.iter().all(|&byte| byte == page as u8 + 1)
                );
            } else {
                bytes.fill(page as u8 + 1);
                assert!(store.write_at(offset, &bytes).is_ok() == (page < PAGES - 1));
            }
        }
    }
}

fn measure(length: usize) {
    let cells_per_page = codec(length).cells_per_page();
    let mut ram = Ram {
        pages: vec![None; PAGES + JOURNAL_PAGES],
        cells_per_page,
        random: Random(1),
        cut: None,
    };
    let stack = board::stack(&mut || survive_a_cut(&mut ram, length));

    let (mut payload, mut cells, mut samples) =
        (vec![0; length], vec![0; cells_per_page], vec![0; cells_per_page]);
    let [mut write, mut read, mut hopeless] = [0; 3];
    let heap = board::heap(|| {
        let mut codec = codec(length);
        // The first page also builds the tables, and is left out.
        for page in 0..=PAGES as u64 {
            write += page.min(1)
                * board::instructions(|| assert!(codec.write(page, &payload, &mut cells).is_ok()));
            ram.random.drift(&cells, NOISE, &mut samples);
            read += page.min(1)
                * board::instructions(|| assert!(codec.read(page, &samples, &mut payload).is_ok()));
        }
        ram.random.drift(&cells, HOPELESS_NOISE, &mut samples);
        hopeless = board::instructions(|| {
            assert!(codec.read(PAGES as u64, &samples, &mut payload).is_err())
        });
    });
    let (kib, per_cell) = (
        |bytes: usize| bytes.div_ceil(1024),
        |total: u64| total.div_ceil((PAGES * cells_per_page) as u64),
    );
    hprintln!(
        "| {} | {} | {} | {} | {} | {} | {} | {} | {} × |",
        ECC.name(),
        EFFORT.name(),
        length,
        kib(board::flash()),
        kib(heap),
        kib(stack),
        per_cell(write),
        per_cell(read),
        (hopeless * PAGES as u64).div_ceil(read)
    );
}

#[cortex_m_rt::entry]
fn main() -> ! {
    board::run(|| [512, 4096].into_iter().for_each(measure))
}
