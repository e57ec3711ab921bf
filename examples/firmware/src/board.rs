//! QEMU's MPS2 board with a Cortex-M4F, and gauges for instructions, heap, stack and flash.
#![no_std]

use core::alloc::{GlobalAlloc, Layout};
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use cortex_m_semihosting::{debug, hprintln};
use embedded_alloc::LlffHeap;

/// The board's first timer: its control, its value and its reload value.
const TIMER: *mut u32 = 0x4000_0000 as _;
/// It counts down at 25 MHz.
const INSTRUCTIONS_PER_TICK: u64 = 40;
/// The board's PSRAM.
const HEAP_START: usize = 0x2100_0000;
const HEAP_SIZE: usize = 16 << 20;
const WATCHED_STACK: usize = 64 << 10;
const PAINT: u32 = 0xc5c5_c5c5;

struct GaugedHeap {
    heap: LlffHeap,
    used: AtomicUsize,
    is_forbidden: AtomicBool,
}

#[global_allocator]
static HEAP: GaugedHeap = GaugedHeap {
    heap: LlffHeap::empty(),
    used: AtomicUsize::new(0),
    is_forbidden: AtomicBool::new(false),
};

// SAFETY: both calls go on, unchanged, to an allocator.
unsafe impl GlobalAlloc for GaugedHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if self.is_forbidden.load(Relaxed) {
            hprintln!("{} bytes were allocated after start-up", layout.size());
            exit(debug::EXIT_FAILURE);
        }
        self.used.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { self.heap.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.used.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { self.heap.dealloc(pointer, layout) }
    }
}

/// Sets the board up, runs the program, and ends the emulation.
pub fn run(program: fn()) -> ! {
    // SAFETY: nothing else uses the PSRAM or the timer, and since this never returns it runs once.
    unsafe {
        HEAP.heap.init(HEAP_START, HEAP_SIZE);
        TIMER.add(2).write_volatile(u32::MAX);
        TIMER.write_volatile(1);
    }
    program();
    exit(debug::EXIT_SUCCESS)
}

fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

/// Printing the message and the place would link all of those in the program.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    hprintln!("panicked");
    exit(debug::EXIT_FAILURE)
}

/// The instructions that some work takes.
pub fn instructions(work: impl FnOnce()) -> u64 {
    // SAFETY: reading the timer's value has no effect.
    let now = || unsafe { TIMER.add(1).read_volatile() };
    let start = now();
    work();
    u64::from(start.wrapping_sub(now())) * INSTRUCTIONS_PER_TICK
}

/// The bytes of heap that are in use.
pub fn heap() -> usize {
    HEAP.used.load(Relaxed)
}

/// Ends the program if some work allocates.
pub fn without_allocation(work: impl FnOnce()) {
    HEAP.is_forbidden.store(true, Relaxed);
    work();
    HEAP.is_forbidden.store(false, Relaxed);
}

/// The deepest that some work goes into the stack, in bytes.
#[inline(never)]
pub fn stack(work: &mut dyn FnMut()) -> usize {
    let top = cortex_m::register::msp::read() as usize;
    let words = || (top - WATCHED_STACK..top - 64).step_by(4).map(|address| address as *mut u32);
    // SAFETY: this RAM lies below the stack pointer and far above the statics, and no interrupt is on.
    words().for_each(|word| unsafe { word.write_volatile(PAINT) });
    work();
    // SAFETY: as above.
    words()
        .find(|word| unsafe { word.read_volatile() } != PAINT)
        .map_or(0, |word| top - word as usize)
}

/// The bytes of this whole program.
pub fn flash() -> usize {
    // SAFETY: the linker script defines these, and only their addresses are taken.
    unsafe extern "C" {
        static __sidata: u8;
        static __sdata: u8;
        static __edata: u8;
    }
    (&raw const __sidata).addr() + (&raw const __edata).addr() - (&raw const __sdata).addr()
}
