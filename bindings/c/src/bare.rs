//! Without an operating system, memory comes from the C program, and a panic aborts it.

use core::alloc::{GlobalAlloc, Layout};

/// cbindgen:ignore
#[allow(unused_doc_comments, reason = "it keeps these out of the header")]
unsafe extern "C" {
    safe fn malloc(size: usize) -> *mut u8;
    fn free(pointer: *mut u8);
    safe fn abort() -> !;
}

/// What `malloc` promises on a 32-bit processor.
const ALIGNMENT: usize = 8;

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

// SAFETY: `malloc` gives null or a block of its own, and a greater alignment than it has is refused.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() <= ALIGNMENT { malloc(layout.size()) } else { core::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, _: Layout) {
        // SAFETY: the pointer came from `alloc`.
        unsafe { free(pointer) }
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}
