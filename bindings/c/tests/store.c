/* The journaled store on a medium of callbacks, used and misused. */
#include "check.h"

enum { CELLS = 1600, PAYLOAD = 512, PAGES = 8 };

typedef struct {
    uint8_t cells[PAGES][CELLS];
    bool is_programmed[PAGES];
    /* Counts down to the program that is torn. */
    int cut;
} ram;

static int32_t program(void *context, uint64_t page, const uint8_t *cells, size_t cells_len) {
    ram *self = context;
    bool is_cut = --self->cut == 0;
    memcpy(self->cells[page], cells, is_cut ? cells_len / 2 : cells_len);
    self->is_programmed[page] = true;
    return is_cut ? 5 : 0;
}

static int32_t read_page(void *context, uint64_t page, void *samples, size_t samples_len, bool *is_blank) {
    const ram *self = context;
    *is_blank = !self->is_programmed[page];
    for (size_t i = 0; i < samples_len; i++) ((uint16_t *)samples)[i] = (uint16_t)(900 * self->cells[page][i] + 77);
    return 0;
}

int main(void) {
    static ram flash;
    pearson_codebook *book;
    pearson_page_codec *codec;
    pearson_page_options page_options = {sizeof page_options, PAYLOAD, 12, PEARSON_ECC_LDPC, PEARSON_EFFORT_BOUNDED};
    OK(pearson_codebook_optimal(8, 64, &book));
    OK(pearson_page_codec_new(book, &page_options, &codec));
    pearson_codebook_free(book);

    pearson_store *store;
    pearson_medium medium = {sizeof medium, &flash, program, NULL, PEARSON_SAMPLE_UINT16, CELLS - 1, PAGES};
    GIVES(NULL_POINTER, pearson_store_open(&medium, codec, NULL, &store));
    medium.read = read_page;
    GIVES(WRONG_LENGTH, pearson_store_open(&medium, codec, NULL, &store));
    medium.cells_per_page = CELLS;
    GIVES(NULL_POINTER, pearson_store_open(NULL, codec, NULL, &store));
    OK(pearson_store_open(&medium, codec, NULL, &store));

    uint64_t capacity;
    uint8_t bytes[4];
    OK(pearson_store_capacity_bytes(store, &capacity));
    CHECK(capacity == 2048);
    GIVES(NULL_POINTER, pearson_store_capacity_bytes(store, NULL));
    GIVES(OUT_OF_BOUNDS, pearson_store_read_at(store, capacity - 3, bytes, 4));
    GIVES(NULL_POINTER, pearson_store_read_at(store, 0, NULL, 4));
    GIVES(NULL_POINTER, pearson_store_write_at(NULL, 0, bytes, 4));
    GIVES(NULL_POINTER, pearson_store_sync(NULL));
    GIVES(INVALID_ARGUMENT, pearson_flash_store_trim(store, 0, 1));
    OK(pearson_store_write_at(store, 510, (const uint8_t *)"old", 4));
    flash.cut = 2;
    GIVES(MEDIUM_FAILED, pearson_store_write_at(store, 510, (const uint8_t *)"go", 2));
    CHECK(strstr(pearson_last_error(), "page 0: 5") != NULL);
    pearson_store_free(store);

    pearson_store_options options = {.size = sizeof options};
    GIVES(NULL_POINTER, pearson_store_options_default(NULL));
    OK(pearson_store_options_default(&options));
    options.journal_pages--;
    GIVES(JOURNAL_REFUSED, pearson_store_open(&medium, codec, &options, &store));
    options.journal_pages++;
    options.coalescing = 1;
    OK(pearson_store_open(&medium, codec, &options, &store));
    pearson_page_codec_free(codec);
    OK(pearson_store_read_at(store, 510, bytes, 4));
    CHECK(!strcmp((char *)bytes, "god"));

    pearson_page_report report = {.size = sizeof report};
    OK(pearson_store_write_at(store, 1024, bytes, 4));
    GIVES(BLANK, pearson_store_check_page(store, 2, &report));
    OK(pearson_store_sync(store));
    OK(pearson_store_check_page(store, 2, &report));
    CHECK(report.ecc == PEARSON_ECC_LDPC && report.margin > 0.99);
    GIVES(OUT_OF_BOUNDS, pearson_store_check_page(store, UINT64_MAX, &report));

    memset(flash.cells[1], 3, CELLS);
    pearson_scrub_report scrub = {.size = sizeof scrub};
    bool is_discarded;
    GIVES(UNCORRECTABLE, pearson_store_read_at(store, 512, bytes, 4));
    GIVES(NULL_POINTER, pearson_store_scrub_pages(store, 0, 1, 0.5, NULL));
    OK(pearson_store_scrub_pages(store, 0, UINT64_MAX, 0.5, &scrub));
    CHECK(scrub.checked == 3 && scrub.damaged == 1 && scrub.first_damaged == 1 && scrub.first_failed == UINT64_MAX);
    CHECK(scrub.worn == 0 && scrub.first_worn == UINT64_MAX);
    /* As a program would that was built before the struct grew. */
    scrub = (pearson_scrub_report){.size = offsetof(pearson_scrub_report, worn), .worn = 77};
    pearson_diagnosis seen = {.size = sizeof seen};
    OK(pearson_store_scrub_pages(store, 1, 1, 0.5, &scrub));
    OK(pearson_store_get_diagnosis(store, &seen));
    CHECK(scrub.damaged == 1 && scrub.worn == 77 && seen.finding == PEARSON_FINDING_ERASED);
    GIVES(NULL_POINTER, pearson_store_discard_damaged_page(store, 1, NULL));
    OK(pearson_store_discard_damaged_page(store, 1, &is_discarded));
    OK(pearson_store_read_at(store, 512, bytes, 4));
    CHECK(is_discarded && bytes[0] == 0);
    pearson_store_free(store);
    pearson_store_free(NULL);
    return EXIT_SUCCESS;
}
