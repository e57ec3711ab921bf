//! Reserves a store's memory, forbids allocation, and reads worn TLC flash through a power cut. Then prints a row of
//! what that costs, for each of two sizes of page.
#![no_std]
#![no_main]

extern crate alloc;

mod cells;

use alloc::{vec, vec::Vec};
use cells::{Cells, Random};
use cortex_m_semihosting::{hprint, hprintln};
use pearson_codes::storage::{Ecc, Effort, Flash, FlashStore, Medium, PageCodec, PageState};

const ECC: Ecc = if cfg!(feature = "ldpc") { Ecc::Ldpc } else { Ecc::ReedSolomon };
const EFFORT: Effort = match (cfg!(feature = "full"), cfg!(feature = "bounded")) {
    (true, _) => Effort::Full,
    (_, true) => Effort::Bounded,
    _ => Effort::Quick,
};
const PAGES: usize = 8;
const BLOCKS: usize = 12;
const PER_BLOCK: usize = 4;

#[inline(never)]
fn codec(payload_len: usize) -> PageCodec {
    PageCodec::builder().payload_len(payload_len).ecc(ECC).effort(EFFORT).build().ok().unwrap()
}

/// The worst flash that 12% of this parity reads. In a page of 512 bytes that is only two words.
fn tlc(payload_len: usize) -> Cells {
    match ECC {
        Ecc::Ldpc => Cells::TLC_AFTER_A_YEAR.with_stuck(if payload_len > 512 { 5 } else { 0 }),
        _ => Cells::TLC_AFTER_A_WEEK,
    }
}

struct Nand {
    model: Cells,
    cells: Vec<u8>,
    random: Random,
    /// The program that the power fails half way through, counted down.
    cut: Option<u32>,
}

impl Nand {
    fn check_power(&self) -> Result<(), ()> {
        if self.cut == Some(0) { Err(()) } else { Ok(()) }
    }
}

impl Medium for Nand {
    type Sample = i16;
    type Error = ();

    fn pages(&self) -> u64 {
        (BLOCKS * PER_BLOCK) as u64
    }

    fn cells_per_page(&self) -> usize {
        self.cells.len() / (BLOCKS * PER_BLOCK)
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), ()> {
        self.check_power()?;
        self.cut = self.cut.map(|left| left - 1);
        let count = if self.cut == Some(0) { cells.len() / 2 } else { cells.len() };
        self.cells[page as usize * cells.len()..][..count].copy_from_slice(&cells[..count]);
        self.check_power()
    }

    fn read(&mut self, page: u64, samples: &mut [i16]) -> Result<PageState, ()> {
        self.model.read(&self.cells[page as usize * samples.len()..], &mut self.random, samples);
        self.check_power().map(|()| PageState::Programmed)
    }
}

impl Flash for Nand {
    fn pages_per_block(&self) -> u32 {
        PER_BLOCK as u32
    }

    fn erase(&mut self, block: u64) -> Result<(), ()> {
        let length = self.cells.len() / BLOCKS;
        self.check_power().map(|()| self.cells[block as usize * length..][..length].fill(0))
    }
}

/// All that firmware does with the heap.
#[inline(never)]
fn start_up(nand: &mut Nand, length: usize, is_new: bool) -> Option<FlashStore<&mut Nand>> {
    let codec = codec(length);
    let mut store =
        if is_new { FlashStore::format(nand, codec, 50) } else { FlashStore::open(nand, codec) }
            .ok()?;
    store.reserve().ok().map(|()| store)
}

/// Writes some pages, and loses power while it writes them again. They must then be as they were synced.
fn survive_a_cut(nand: &mut Nand, bytes: &mut [u8]) {
    for is_new in [true, false] {
        nand.cut = None;
        let mut store = start_up(nand, bytes.len(), is_new);
        let store = store.as_mut().unwrap();
        board::without_allocation(|| {
            for page in 0..PAGES {
                let (offset, filling) = ((page * bytes.len()) as u64, page as u8 + 1);
                bytes.fill(if is_new { filling } else { 0 });
                let done = if is_new {
                    store.write_at(offset, bytes)
                } else {
                    store.read_at(offset, bytes)
                };
                assert!(done.is_ok() && bytes.iter().all(|&byte| byte == filling));
            }
            assert!(store.sync().is_ok());
            store.medium_mut().cut = Some(1);
            assert!(store.write_at(0, bytes).is_err());
        });
    }
}

fn measure(length: usize) {
    let empty = board::heap();
    let mut codec = codec(length);
    let (tables, count) = (board::heap() - empty, codec.cells_per_page());
    assert!(codec.reserve().is_ok() && board::heap() - empty == tables + codec.reserve_bytes());

    let (mut payload, mut cells, mut samples) = (vec![0; length], vec![0; count], vec![0; count]);
    let mut nand = Nand {
        model: tlc(length),
        cells: vec![0; count * BLOCKS * PER_BLOCK],
        random: Random(1),
        cut: None,
    };
    let mut stack = board::stack(&mut || survive_a_cut(&mut nand, &mut payload));

    let kinds = [
        Cells::drifting(120),
        nand.model,
        Cells::drifting(400),
        Cells::TLC_AFTER_A_YEAR.twice_as_noisy(),
    ];
    let (mut write, mut reads) = (0, [0; 4]);
    board::without_allocation(|| {
        stack = stack.max(board::stack(&mut || {
            for page in 0..PAGES as u64 {
                write += board::instructions(|| {
                    assert!(codec.write(page, &payload, &mut cells).is_ok())
                });
                // Hopeless pages take long, so there is one of each kind.
                for (kind, model) in kinds.iter().enumerate().take(if page == 0 { 4 } else { 2 }) {
                    model.read(&cells, &mut nand.random, &mut samples);
                    reads[kind] += board::instructions(|| {
                        assert!(codec.read(page, &samples, &mut payload).is_ok() == (kind < 2));
                    });
                }
            }
        }));
    });
    let per_cell = |total: u64| total.div_ceil((PAGES * count) as u64) as usize;
    let sizes =
        [board::flash(), tables, codec.reserve_bytes(), stack].map(|bytes| bytes.div_ceil(1024));
    let costs = [write, reads[0], reads[1], reads[2].max(reads[3]) * PAGES as u64].map(per_cell);
    hprint!("| {} | {} | {} |", ECC.name(), EFFORT.name(), length);
    sizes.iter().chain(&costs).for_each(|figure| hprint!(" {} |", figure));
    hprintln!();
}

#[cortex_m_rt::entry]
fn main() -> ! {
    board::run(|| [512, 4096].into_iter().for_each(measure))
}
