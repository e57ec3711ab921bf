//! Reserves a store's memory, forbids allocation, and reads worn TLC flash through a power cut. Then prints a row of
//! what that costs, for each of two sizes of page.
#![no_std]
#![no_main]

extern crate alloc;

mod cells;

use alloc::{vec, vec::Vec};
use cells::{Cells, Random};
use cortex_m_semihosting::{hprint, hprintln};
use pearson_codes::storage::{BlockStore, Ecc, Effort, Medium, PageCodec, PageState};

const ECC: Ecc = if cfg!(feature = "ldpc") { Ecc::Ldpc } else { Ecc::ReedSolomon };
const EFFORT: Effort = match (cfg!(feature = "full"), cfg!(feature = "bounded")) {
    (true, _) => Effort::Full,
    (_, true) => Effort::Bounded,
    _ => Effort::Quick,
};
const PAGES: usize = 8;
const JOURNAL_PAGES: usize = 4;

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

struct Ram {
    model: Cells,
    cells: Vec<u8>,
    is_programmed: [bool; PAGES + JOURNAL_PAGES],
    random: Random,
    /// The program that the power fails half way through, counted down.
    cut: Option<u32>,
}

impl Medium for Ram {
    type Sample = i16;
    type Error = ();

    fn pages(&self) -> u64 {
        self.is_programmed.len() as u64
    }

    fn cells_per_page(&self) -> usize {
        self.cells.len() / self.is_programmed.len()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), ()> {
        if self.cut == Some(0) {
            return Err(());
        }
        let stored = &mut self.cells[page as usize * cells.len()..][..cells.len()];
        stored.copy_from_slice(cells);
        self.is_programmed[page as usize] = true;
        self.cut = self.cut.map(|left| left - 1);
        if self.cut == Some(0) {
            stored[cells.len() / 2..].fill(0);
            return Err(());
        }
        Ok(())
    }

    fn read(&mut self, page: u64, samples: &mut [i16]) -> Result<PageState, ()> {
        self.model.read(&self.cells[page as usize * samples.len()..], &mut self.random, samples);
        Ok(if self.is_programmed[page as usize] { PageState::Programmed } else { PageState::Blank })
    }
}

/// All that firmware does with the heap.
#[inline(never)]
fn start_up(ram: &mut Ram, length: usize) -> BlockStore<&mut Ram> {
    let mut store = BlockStore::journaled(ram, codec(length), JOURNAL_PAGES).ok().unwrap();
    assert!(store.reserve().is_ok());
    store
}

fn survive_a_cut(ram: &mut Ram, bytes: &mut [u8]) {
    // The first program of a write goes to the journal, so this tears the last page itself.
    for cut in [Some(2 * PAGES as u32), None] {
        ram.cut = cut;
        let mut store = start_up(ram, bytes.len());
        board::without_allocation(|| {
            for page in 0..PAGES {
                let (offset, filling) = ((page * bytes.len()) as u64, page as u8 + 1);
                if cut.is_some() {
                    bytes.fill(filling);
                    assert!(store.write_at(offset, bytes).is_ok() == (page < PAGES - 1));
                } else {
                    assert!(
                        store.read_at(offset, bytes).is_ok()
                            && bytes.iter().all(|&byte| byte == filling)
                    );
                }
            }
        });
    }
}

fn measure(length: usize) {
    let empty = board::heap();
    let mut codec = codec(length);
    let (tables, count) = (board::heap() - empty, codec.cells_per_page());
    assert!(codec.reserve().is_ok() && board::heap() - empty == tables + codec.reserve_bytes());

    let (mut payload, mut cells, mut samples) = (vec![0; length], vec![0; count], vec![0; count]);
    let mut ram = Ram {
        model: tlc(length),
        cells: vec![0; count * (PAGES + JOURNAL_PAGES)],
        is_programmed: Default::default(),
        random: Random(1),
        cut: None,
    };
    let mut stack = board::stack(&mut || survive_a_cut(&mut ram, &mut payload));

    let kinds = [
        Cells::drifting(120),
        ram.model,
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
                    model.read(&cells, &mut ram.random, &mut samples);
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
