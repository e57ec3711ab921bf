/* The static library in a C program for the Cortex-M4F. It needs only malloc, calloc, free and abort. */
#include <pearson.h>

enum { CELLS = 1600, PAYLOAD = 512, HEAP_WORDS = 1 << 14, STACK_WORDS = 1 << 11 };

static uint64_t heap[HEAP_WORDS], stack[STACK_WORDS];
static size_t used;

/* Ends the emulation, by semihosting. */
__attribute__((noreturn)) static void finish(bool has_passed) {
#ifdef __arm__
    register uint32_t call __asm__("r0") = 0x18, reason __asm__("r1") = has_passed ? 0x20026 : 0x20023;
    __asm__ volatile("bkpt 0xab" : : "r"(call), "r"(reason));
#endif
    for (;;) (void)has_passed;
}

void *malloc(size_t size) {
    size_t words = size / 8 + 1;
    if (words > HEAP_WORDS - used) return NULL;
    used += words;
    return heap + used - words;
}

/* No block is used twice, so each is still zeros. */
void *calloc(size_t count, size_t size) { return malloc(count * size); }

void free(void *pointer) { (void)pointer; }

void abort(void) { finish(false); }

static bool page_comes_back(void) {
    static uint8_t written[PAYLOAD] = {42}, payload[PAYLOAD], cells[CELLS];
    static const pearson_page_options options = {.size = sizeof options, .payload_len = PAYLOAD};
    pearson_codebook *book;
    pearson_page_codec *codec;
    if (pearson_codebook_optimal(8, 64, &book) || pearson_page_codec_new_ldpc_quick(book, &options, CELLS, &codec) ||
        pearson_page_codec_reserve(codec))
        return false;
    used = HEAP_WORDS; /* From here on malloc fails. */
    if (pearson_page_codec_write(codec, 7, written, PAYLOAD, cells, CELLS)) return false;
    for (int i = 0; i < CELLS; i++) cells[i] = (uint8_t)(i == 99 ? 0 : 20 * cells[i] + i % 7 + 30);
    return !pearson_page_codec_read(codec, 7, cells, PEARSON_SAMPLE_UINT8, CELLS, payload, PAYLOAD, NULL) && payload[0] == 42;
}

void start(void) {
    /* Switches the floating-point unit on. QEMU has loaded the data already. */
    *(volatile uint32_t *)0xe000ed88 |= 0xfU << 20; /* NOLINT(performance-no-int-to-ptr) */
    finish(page_comes_back());
}

__attribute__((section(".vectors"), used)) const struct {
    void *stack_top;
    void (*reset)(void);
} vectors = {stack + STACK_WORDS, start};
