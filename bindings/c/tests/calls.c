/* Each function outside the store, used and misused. */
#include "check.h"

enum { CELLS = 1600, PAYLOAD = 512 };

#include <math.h>

static pearson_codebook *book;
static uint8_t data[PAYLOAD], cells[CELLS], found[CELLS];

static void statuses(void) {
    for (pearson_status status = PEARSON_OK; status <= PEARSON_ERROR_WORN_OUT; status++)
        CHECK(strcmp(pearson_status_message(status), pearson_status_message(-1)) != 0);
    CHECK(strcmp(pearson_status_message(PEARSON_ERROR_WORN_OUT + 1), pearson_status_message(-1)) == 0);
}

static void codebooks(void) {
    pearson_codebook *small = book;
    GIVES(INVALID_ARGUMENT, pearson_codebook_optimal(1, 4, &small));
    CHECK(small == NULL && strstr(pearson_last_error(), "q = 1"));
    GIVES(NULL_POINTER, pearson_codebook_optimal(4, 4, NULL));
    GIVES(NULL_POINTER, pearson_codebook_t_constrained(4, 4, NULL, 1, &small));
    GIVES(INVALID_ARGUMENT, pearson_codebook_t_constrained(4, 4, data, 2, &small));
    GIVES(INVALID_ARGUMENT, pearson_codebook_pilots(4, 2, &small));
    GIVES(INVALID_ARGUMENT, pearson_codebook_balanced(8, SIZE_MAX, &small));
    OK(pearson_codebook_optimal(4, 4, &small));

    pearson_codebook_info info = {0};
    GIVES(WRONG_LENGTH, pearson_codebook_get_info(small, &info));
    info.size = sizeof info;
    GIVES(NULL_POINTER, pearson_codebook_get_info(NULL, &info));
    GIVES(NULL_POINTER, pearson_codebook_get_info(small, NULL));
    OK(pearson_codebook_get_info(small, &info));
    CHECK(info.size == sizeof info && info.bits_per_word == 7 && info.rank_len == 1 && info.is_pearson_code);

    uint8_t rank, word[4] = {3, 3, 2, 0};
    OK(pearson_codebook_rank(small, word, 4, &rank, 1));
    CHECK(rank == 145);
    OK(pearson_codebook_unrank(small, &rank, 1, found, 4));
    CHECK(!memcmp(found, word, 4));
    OK(pearson_codebook_size(small, &rank, 1));
    CHECK(rank == 146);
    GIVES(INVALID_ARGUMENT, pearson_codebook_unrank(small, &rank, 1, found, 4));
    GIVES(WRONG_LENGTH, pearson_codebook_unrank(small, data, 1, found, 3));
    GIVES(NULL_POINTER, pearson_codebook_unrank(small, data, 1, NULL, 4));
    GIVES(WRONG_LENGTH, pearson_codebook_size(small, found, 2));
    GIVES(NULL_POINTER, pearson_codebook_size(NULL, found, 1));
    GIVES(WRONG_LENGTH, pearson_codebook_rank(small, word, 3, &rank, 1));
    GIVES(INVALID_ARGUMENT, pearson_codebook_rank(small, data, 4, &rank, 1));
    GIVES(NULL_POINTER, pearson_codebook_rank(small, NULL, 4, &rank, 1));
    pearson_codebook_free(small);
    pearson_codebook_free(NULL);
}

static void coders(void) {
    pearson_coder_options options = {.size = sizeof options};
    pearson_encoder *encoder;
    pearson_decoder *decoder;
    size_t length;
    GIVES(NULL_POINTER, pearson_coder_options_default(NULL));
    GIVES(INVALID_ARGUMENT, pearson_encoder_new(book, &options, &encoder));
    GIVES(NULL_POINTER, pearson_decoder_new(NULL, NULL, &decoder));
    OK(pearson_coder_options_default(&options));
    OK(pearson_encoder_new(book, &options, &encoder));
    OK(pearson_decoder_new(book, NULL, &decoder));

    GIVES(NULL_POINTER, pearson_encoder_encoded_len(encoder, 8, NULL));
    GIVES(NULL_POINTER, pearson_encoder_encode(NULL, data, 1, 8, cells, 64));
    GIVES(WRONG_LENGTH, pearson_encoder_encode(encoder, data, 1, 9, cells, 64));
    GIVES(WRONG_LENGTH, pearson_encoder_encode(encoder, data, 1, 8, cells, 63));
    OK(pearson_encoder_encode(encoder, NULL, 0, 0, cells, 64));
    OK(pearson_encoder_encode(encoder, (const uint8_t *)"hello", 5, 40, cells, 64));

    GIVES(WRONG_LENGTH, pearson_decoder_max_decoded_len(decoder, 65, &length));
    GIVES(WRONG_LENGTH, pearson_decoder_decode(decoder, cells, PEARSON_SAMPLE_UINT8, 64, found, 4, &length));
    GIVES(INVALID_ARGUMENT, pearson_decoder_decode(decoder, cells, 0, 64, found, 5, &length));
    GIVES(NULL_POINTER, pearson_decoder_decode(decoder, cells, PEARSON_SAMPLE_UINT8, 64, found, 5, NULL));
    GIVES(UNREADABLE_WORD, pearson_decoder_decode(decoder, data, PEARSON_SAMPLE_UINT8, 64, found, 5, &length));
    OK(pearson_decoder_decode(decoder, cells, PEARSON_SAMPLE_UINT8, 64, found, 6, &length));
    CHECK(length == 40 && !strcmp((char *)found, "hello"));
    pearson_encoder_free(encoder);
    pearson_decoder_free(decoder);
}

/* The cells hold the data, for the address 1. */
static void likelihoods_and_diagnosis(pearson_page_codec *codec) {
    static float rows[CELLS][8];
    const size_t length = sizeof rows / sizeof(float);
    for (size_t cell = 0; cell < CELLS; cell++) {
        rows[cell][cells[cell]] = cell == 5 ? NAN : 9.0F;
    }
    pearson_page_report report = {.size = sizeof report};
    pearson_diagnosis seen = {.size = sizeof seen};
    GIVES(WRONG_LENGTH, pearson_page_codec_read_likelihoods(codec, 1, rows[0], CELLS, found, PAYLOAD, NULL));
    OK(pearson_page_codec_read_likelihoods(codec, 1, rows[0], length, found, PAYLOAD, &report));
    OK(pearson_page_codec_get_diagnosis(codec, &seen));
    CHECK(!memcmp(found, data, PAYLOAD) && report.read_by == PEARSON_READ_BY_LIKELIHOODS);
    CHECK(seen.finding == PEARSON_FINDING_NONE);

    static const uint8_t erased[CELLS] = {1};
    GIVES(UNCORRECTABLE, pearson_page_codec_read(codec, 1, erased, PEARSON_SAMPLE_UINT8, CELLS, found, PAYLOAD, NULL));
    CHECK(strstr(pearson_last_error(), "look erased") != NULL);
    GIVES(NULL_POINTER, pearson_page_codec_get_diagnosis(codec, NULL));
    OK(pearson_page_codec_get_diagnosis(codec, &seen));
    CHECK(seen.finding == PEARSON_FINDING_ERASED && seen.noise_limit > 0.1);
}

static void pages(void) {
    struct {
        pearson_page_options known;
        size_t from_a_later_release;
    } options = {{.size = sizeof options}, 9};
    pearson_page_codec *codec;
    GIVES(NULL_POINTER, pearson_page_options_default(NULL));
    OK(pearson_page_options_default(&options.known));
    options.known.payload_len = PAYLOAD;
    options.known.effort = 9;
    GIVES(INVALID_ARGUMENT, pearson_page_codec_new(book, &options.known, &codec));
    options.known.effort = PEARSON_EFFORT_QUICK;
    options.from_a_later_release++;
    GIVES(INVALID_ARGUMENT, pearson_page_codec_new(book, &options.known, &codec));
    options.from_a_later_release--;
    OK(pearson_page_codec_new(book, &options.known, &codec));

    GIVES(NULL_POINTER, pearson_page_codec_get_info(codec, NULL));
    /* First as a program would that was built before the struct grew. */
    pearson_page_info info = {.size = offsetof(pearson_page_info, parity_percent)};
    OK(pearson_page_codec_get_info(codec, &info));
    CHECK(info.cells_per_page == CELLS && info.parity_percent == 0);
    info.size = sizeof info;
    OK(pearson_page_codec_get_info(codec, &info));
    CHECK(info.parity_percent == 12 && info.ecc == options.known.ecc && info.effort == options.known.effort);
    CHECK(pearson_version() == PEARSON_VERSION);
    GIVES(WRONG_LENGTH, pearson_page_codec_write(codec, 1, data, PAYLOAD - 1, cells, CELLS));
    GIVES(NULL_POINTER, pearson_page_codec_write(codec, 1, data, PAYLOAD, NULL, CELLS));
    OK(pearson_page_codec_write(codec, 1, data, PAYLOAD, cells, CELLS));
    pearson_page_report report = {.size = 1};
    GIVES(WRONG_LENGTH, pearson_page_codec_read(codec, 1, cells, PEARSON_SAMPLE_UINT8, CELLS, found, PAYLOAD, &report));
    GIVES(WRONG_LENGTH, pearson_page_codec_read(codec, 1, cells, PEARSON_SAMPLE_UINT8, SIZE_MAX, found, PAYLOAD, NULL));
    GIVES(NULL_POINTER, pearson_page_codec_read(NULL, 1, cells, PEARSON_SAMPLE_UINT8, CELLS, found, PAYLOAD, NULL));
    GIVES(WRONG_ADDRESS, pearson_page_codec_read(codec, 2, cells, PEARSON_SAMPLE_UINT8, CELLS, found, PAYLOAD, NULL));
    likelihoods_and_diagnosis(codec);
    memset(found, 0, sizeof found);
    GIVES(BLANK, pearson_page_codec_read(codec, 1, found, PEARSON_SAMPLE_UINT8, CELLS, data, PAYLOAD, NULL));
    pearson_page_codec_free(codec);
}

/* On the page that `pages` has left in `cells`. */
static void detectors(void) {
    static float floats[CELLS], llrs[3 * CELLS];
    static int16_t shorts[CELLS];
    static uint16_t unequal[CELLS];
    for (size_t i = 0; i < CELLS; i++) {
        floats[i] = 0.5F * (float)cells[i];
        shorts[i] = (int16_t)(100 * cells[i] - 300);
        unequal[i] = (uint16_t)(cells[i] ? 39000 + 1000 * cells[i] : 32000);
    }
    pearson_detector *detector;
    GIVES(NULL_POINTER, pearson_detector_new(NULL, &detector));
    OK(pearson_detector_new(book, &detector));
    OK(pearson_detector_detect(detector, floats, PEARSON_SAMPLE_FLOAT, CELLS, found, CELLS));
    CHECK(!memcmp(found, cells, CELLS));
    OK(pearson_detector_detect(detector, shorts + 64, PEARSON_SAMPLE_INT16, 64, found, 64));
    CHECK(!memcmp(found, cells + 64, 64));
    GIVES(INVALID_ARGUMENT, pearson_detector_detect(detector, (char *)floats + 1, PEARSON_SAMPLE_FLOAT, 64, found, 64));
    GIVES(WRONG_LENGTH, pearson_detector_detect(detector, floats, PEARSON_SAMPLE_FLOAT, 63, found, 63));
    GIVES(UNREADABLE_WORD, pearson_detector_detect(detector, data, PEARSON_SAMPLE_UINT8, 64, found, 64));
    pearson_detector_free(detector);

    double places[8], widths[8], tails[8];
    pearson_soft_detector *soft;
    pearson_soft_reading reading = {.size = sizeof reading, .symbols = found, .symbols_len = CELLS, .bit_llrs = llrs};
    GIVES(NULL_POINTER, pearson_soft_detector_new(book, NULL));
    OK(pearson_soft_detector_new(book, &soft));
    GIVES(NULL_POINTER, pearson_soft_detector_read(soft, unequal, PEARSON_SAMPLE_UINT16, CELLS, NULL));
    GIVES(WRONG_LENGTH, pearson_soft_detector_read(soft, unequal, PEARSON_SAMPLE_UINT16, CELLS, &reading));
    reading.bit_llrs_len = sizeof llrs / sizeof *llrs;
    reading.levels_len = 8;
    GIVES(NULL_POINTER, pearson_soft_detector_read(soft, unequal, PEARSON_SAMPLE_UINT16, CELLS, &reading));
    reading.place = places;
    reading.width = widths;
    reading.tail = tails;
    OK(pearson_soft_detector_read(soft, unequal, PEARSON_SAMPLE_UINT16, CELLS, &reading));
    CHECK(!memcmp(found, cells, CELLS) && places[1] > 3.9 && places[1] < 4.1 && (llrs[0] < 0) == (cells[0] > 3));
    CHECK(tails[1] >= 0 && tails[1] < 0.1);
    pearson_soft_detector_free(soft);
}

int main(void) {
    OK(pearson_codebook_optimal(8, 64, &book));
    statuses();
    codebooks();
    coders();
    pages();
    detectors();
    pearson_codebook_free(book);
    return EXIT_SUCCESS;
}
