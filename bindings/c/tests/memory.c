/* Memory that is fixed at start-up, pages of a given number of cells, and reads at any address. */
#include "check.h"

enum { CELLS = 1700, PAYLOAD = 512, PAGES = 6 };

static uint8_t pages[PAGES][CELLS];
static bool is_programmed[PAGES];

/* The program's own malloc stands in front of the C library's. It refuses once `granted` has run out. */
static long granted = -1;
void *__libc_malloc(size_t size); /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void *malloc(size_t size) {
    if (granted == 0) return NULL;
    if (granted > 0) granted--;
    return __libc_malloc(size);
}

static int32_t program(void *context, uint64_t page, const uint8_t *cells, size_t cells_len) {
    (void)context;
    memcpy(pages[page], cells, cells_len);
    is_programmed[page] = true;
    return 0;
}

static int32_t read_page(void *context, uint64_t page, void *samples, size_t samples_len, bool *is_blank) {
    (void)context;
    *is_blank = !is_programmed[page];
    memcpy(samples, pages[page], samples_len);
    return 0;
}

static pearson_codebook *book;
static pearson_page_codec *codec;
static pearson_store *store;

static pearson_status start_up(void) {
    pearson_page_options options = {.size = sizeof options, .payload_len = PAYLOAD};
    pearson_medium medium = {sizeof medium, NULL, program, read_page, PEARSON_SAMPLE_UINT8, CELLS, PAGES};
    pearson_status status = pearson_codebook_optimal(8, 64, &book);
    if (!status) status = pearson_page_codec_new_ldpc_quick(book, &options, CELLS, &codec);
    if (!status) status = pearson_page_codec_reserve(codec);
    if (!status) status = pearson_store_open(&medium, codec, NULL, &store);
    return status ? status : pearson_store_reserve(store);
}

static void shut_down(void) {
    pearson_store_free(store);
    pearson_page_codec_free(codec);
    pearson_codebook_free(book);
    store = NULL, codec = NULL, book = NULL;
}

int main(void) {
    long needed = 0;
    for (pearson_status status; granted = needed, (status = start_up()) != PEARSON_OK; needed++) {
        GIVES(OUT_OF_MEMORY, status);
        shut_down();
    }
    CHECK(needed > 30 && granted == 0);

    pearson_page_info info = {.size = sizeof info};
    size_t codec_bytes, store_bytes;
    OK(pearson_page_codec_get_info(codec, &info));
    CHECK(info.cells_per_page == CELLS && info.parity_percent == 13);
    CHECK(info.ecc == PEARSON_ECC_LDPC && info.effort == PEARSON_EFFORT_QUICK);
    OK(pearson_page_codec_reserve_bytes(codec, &codec_bytes));
    OK(pearson_store_reserve_bytes(store, &store_bytes));
    CHECK(codec_bytes > CELLS && store_bytes >= codec_bytes);

    uint8_t payload[PAYLOAD];
    uint64_t address;
    OK(pearson_store_write_at(store, PAYLOAD, (const uint8_t *)"one", 4));
    OK(pearson_page_codec_read_any(codec, &address, pages[1], PEARSON_SAMPLE_UINT8, CELLS, payload, PAYLOAD, NULL));
    CHECK(address == 1 && !strcmp((char *)payload, "one"));
    GIVES(NULL_POINTER, pearson_page_codec_read_any(codec, NULL, pages[1], PEARSON_SAMPLE_UINT8, CELLS, payload, PAYLOAD, NULL));
    memcpy(pages[1], pages[1] + 801, 800);
    GIVES(UNCORRECTABLE, pearson_store_read_at(store, PAYLOAD, payload, 4));
    CHECK(strstr(pearson_last_error(), "page 1") != NULL);

    granted = -1;
    pearson_page_codec *other;
    GIVES(INVALID_ARGUMENT, pearson_page_codec_new_with_cells(book, NULL, CELLS, &other));
    shut_down();
    return EXIT_SUCCESS;
}
