/* The flash store on callbacks, by samples and by thresholds. */
#include "check.h"

enum { CELLS = 1600, PAYLOAD = 512, BLOCKS = 12, PER_BLOCK = 4, BAD_BLOCK = 5 };

typedef struct {
    uint8_t cells[BLOCKS * PER_BLOCK][CELLS];
    uint64_t next[BLOCKS];
    bool is_worn_out;
} nand;

static int32_t program(void *context, uint64_t page, const uint8_t *cells, size_t cells_len) {
    nand *self = context;
    CHECK(self->next[page / PER_BLOCK]++ == page);
    memcpy(self->cells[page], cells, cells_len);
    return 0;
}

static int32_t read_page(void *context, uint64_t page, void *samples, size_t samples_len, bool *is_blank) {
    const nand *self = context;
    *is_blank = false;
    for (size_t i = 0; i < samples_len; i++) ((int16_t *)samples)[i] = (int16_t)(40 * self->cells[page][i] - 100);
    return 0;
}

static int32_t sense(void *context, uint64_t page, const int32_t *thresholds, size_t thresholds_len, uint8_t *answers,
                     size_t answers_len) {
    const nand *self = context;
    memset(answers, 0, answers_len);
    for (size_t k = 0; k < thresholds_len; k++)
        for (size_t i = 0; i < answers_len; i++) answers[i] += 40 * self->cells[page][i] - 100 > thresholds[k];
    return 0;
}

static int32_t erase(void *context, uint64_t block) {
    nand *self = context;
    CHECK(block != BAD_BLOCK);
    if (self->is_worn_out) return 3;
    for (size_t page = 0; page < PER_BLOCK; page++) memset(self->cells[block * PER_BLOCK + page], 0, CELLS);
    self->next[block] = block * PER_BLOCK;
    return 0;
}

static int32_t is_bad(void *context, uint64_t block, bool *answer) {
    (void)context;
    *answer = block == BAD_BLOCK;
    return 0;
}

int main(void) {
    static nand chip;
    pearson_codebook *book;
    pearson_page_codec *codec, *other;
    pearson_page_options options = {sizeof options, PAYLOAD, 12, PEARSON_ECC_LDPC, PEARSON_EFFORT_QUICK};
    OK(pearson_codebook_optimal(8, 64, &book));
    OK(pearson_page_codec_new(book, &options, &codec));
    options.payload_len++;
    OK(pearson_page_codec_new(book, &options, &other));
    pearson_codebook_free(book);

    pearson_store *store;
    pearson_medium medium = {sizeof medium, &chip, program, read_page, PEARSON_SAMPLE_INT16, CELLS, (uint64_t)BLOCKS * PER_BLOCK};
    pearson_flash flash = {.size = sizeof flash, .is_bad = is_bad, .pages_per_block = PER_BLOCK};
    GIVES(NULL_POINTER, pearson_flash_store_open(&medium, &flash, codec, NULL, &store));
    flash.erase = erase;
    GIVES(NULL_POINTER, pearson_flash_store_open(&medium, NULL, codec, NULL, &store));
    GIVES(NOT_FORMATTED, pearson_flash_store_open(&medium, &flash, codec, NULL, &store));
    GIVES(INVALID_ARGUMENT, pearson_flash_store_format(&medium, &flash, codec, 100, NULL, &store));
    OK(pearson_flash_store_format(&medium, &flash, codec, 75, NULL, &store));

    uint64_t capacity, spare, retired;
    uint8_t bytes[4];
    OK(pearson_store_capacity_bytes(store, &capacity));
    OK(pearson_flash_store_count_blocks(store, &spare, &retired));
    CHECK(capacity == 6144 && spare == 3 && retired == 1);
    OK(pearson_store_write_at(store, 510, (const uint8_t *)"old", 4));
    OK(pearson_flash_store_trim(store, 512, capacity - 512));
    GIVES(OUT_OF_BOUNDS, pearson_flash_store_trim(store, 1, capacity));
    OK(pearson_store_sync(store));
    pearson_store_free(store);
    GIVES(OTHER_PARAMETERS, pearson_flash_store_open(&medium, &flash, other, NULL, &store));

    medium.read = NULL;
    flash = (pearson_flash){sizeof flash, erase, NULL, sense, PER_BLOCK, 7, -256, 255};
    OK(pearson_flash_store_open(&medium, &flash, codec, NULL, &store));
    chip.is_worn_out = true;
    GIVES(WORN_OUT, pearson_store_write_at(store, 510, (const uint8_t *)"new", 4));
    OK(pearson_store_read_at(store, 510, bytes, 4));
    CHECK(!strcmp((char *)bytes, "ol"));
    pearson_store_free(store);
    pearson_page_codec_free(codec);
    pearson_page_codec_free(other);
    return EXIT_SUCCESS;
}
