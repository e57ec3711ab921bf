//! What a flash store costs in programs, wear, reads, memory and time, on simulated NAND of several shapes.

#[path = "../tests/support/mod.rs"]
mod support;

use pearson_codes::sim::{SimError, SimulatedFlash};
use pearson_codes::storage::{
    Ecc, Effort, Flash, FlashStore, Medium, PageCodec, PageState, StoreError,
};
use std::time::Instant;
use support::Random;

type Store = FlashStore<SimulatedFlash>;

/// Blocks, pages in each, and bytes in a page.
const SHAPES: [(u64, u32, usize); 7] = [
    (256, 64, 4096),
    (256, 64, 512),
    (2560, 64, 512),
    (64, 64, 512),
    (64, 256, 2048),
    (1024, 8, 512),
    (4096, 1, 512),
];
const SPARE_PERCENT: usize = 25;
const ENDURANCE: u64 = 30;

fn codec(payload_len: usize) -> PageCodec {
    PageCodec::builder()
        .payload_len(payload_len)
        .ecc(Ecc::Ldpc)
        .effort(Effort::Quick)
        .build()
        .unwrap()
}

fn write(store: &mut Store, page: u64) -> Result<(), StoreError<SimError>> {
    let length = store.codec().payload_len();
    store.write_at(page * length as u64, &vec![page as u8; length])
}

fn full_store(flash: SimulatedFlash, payload_len: usize) -> Store {
    let mut store = FlashStore::format(flash, codec(payload_len), SPARE_PERCENT).unwrap();
    (0..store.pages()).for_each(|page| write(&mut store, page).unwrap());
    store
}

/// The programs and the microseconds for each page, when as many are written as the store has.
fn pass(store: &mut Store, syncs: bool, mut choose: impl FnMut(u64) -> u64) -> [f64; 2] {
    let (before, start) = (store.medium().programs(), Instant::now());
    for count in 0..store.pages() {
        write(store, choose(count)).unwrap();
        assert!(!syncs || store.sync().is_ok());
    }
    let totals = [(store.medium().programs() - before) as f64, 1e6 * start.elapsed().as_secs_f64()];
    totals.map(|total| total / store.pages() as f64)
}

/// The share of pages × endurance that one hot page gets.
fn life(flash: SimulatedFlash, payload_len: usize, places: u64) -> f64 {
    let mut store = full_store(flash.with_endurance(ENDURANCE), payload_len);
    let written = std::iter::repeat_with(|| write(&mut store, 0)).take_while(Result::is_ok).count();
    written as f64 / (places * ENDURANCE) as f64
}

/// The pages that an opening reads, and the most heap that it takes beside the codec and the page buffers.
fn opening(mut flash: SimulatedFlash, payload_len: usize) -> (u64, u64) {
    let (mut codec, reads) = (codec(payload_len), flash.reads());
    codec.reserve().unwrap();
    let buffers = 5 * codec.cells_per_page() + 4 * payload_len;
    let heap = allocation_counter::measure(|| {
        drop(FlashStore::open(Uncounted(&mut flash), codec).unwrap())
    });
    (flash.reads() - reads, heap.bytes_max - buffers as u64)
}

/// A flash whose own allocations are not counted.
struct Uncounted<'a>(&'a mut SimulatedFlash);

fn uncounted<T>(job: impl FnOnce() -> T) -> T {
    let mut outcome = None;
    allocation_counter::opt_out(|| outcome = Some(job()));
    outcome.unwrap()
}

impl Medium for Uncounted<'_> {
    type Sample = f32;
    type Error = SimError;

    fn pages(&self) -> u64 {
        self.0.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.0.cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error> {
        uncounted(|| self.0.program(page, cells))
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, Self::Error> {
        uncounted(|| self.0.read(page, samples))
    }
}

impl Flash for Uncounted<'_> {
    fn pages_per_block(&self) -> u32 {
        self.0.pages_per_block()
    }

    fn erase(&mut self, block: u64) -> Result<(), Self::Error> {
        uncounted(|| self.0.erase(block))
    }
}

fn main() {
    println!(
        "| blocks × pages | page, B | in sequence | at random | the two with a `sync` each | life | reads to open | RAM, KiB | µs a write |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    for (blocks, per_block, payload_len) in SHAPES {
        let flash = SimulatedFlash::new(&codec(payload_len), blocks, per_block, 1).unwrap();
        let (mut store, mut random) = (full_store(flash.clone(), payload_len), Random::new(1));
        let pages = store.pages() as usize;
        let [sequence, synced_sequence] =
            [false, true].map(|syncs| pass(&mut store, syncs, |count| count)[0]);
        // The first passes at random bring it to its steady state.
        let [.., [at_random, time], [synced, _]] = [false, false, false, true]
            .map(|syncs| pass(&mut store, syncs, |_| random.below(pages) as u64));
        let (reads, heap) = opening(store.into_medium(), payload_len);
        let life = 100.0 * life(flash, payload_len, blocks * u64::from(per_block));
        println!(
            "| {blocks} × {per_block} | {payload_len} | {sequence:.2} | {at_random:.2} | {synced_sequence:.2}, {synced:.2} | {life:.0}% | {reads} | {:.1} | {time:.0} |",
            heap as f64 / 1024.0
        );
    }
}
