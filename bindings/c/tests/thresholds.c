/* Reading by thresholds, used and misused. */
#include "check.h"

enum { CELLS = 1600, PAYLOAD = 512 };

typedef struct {
    uint8_t cells[CELLS];
    int32_t error;
    uint8_t excess;
} chip;

static int32_t sense(void *context, const int32_t *thresholds, size_t thresholds_len, uint8_t *answers, size_t answers_len) {
    const chip *self = context;
    for (size_t i = 0; i < answers_len; i++) {
        answers[i] = self->excess;
        for (size_t j = 0; j < thresholds_len; j++) answers[i] += 40 * self->cells[i] + (int32_t)(i % 11) - 150 > thresholds[j];
    }
    return self->error;
}

int main(void) {
    static chip nand;
    uint8_t payload[PAYLOAD] = {42}, hint[64];
    pearson_codebook *book;
    pearson_page_codec *codec;
    pearson_page_options page_options = {.size = sizeof page_options, .payload_len = PAYLOAD, .parity_percent = 12};
    OK(pearson_codebook_optimal(8, 64, &book));
    OK(pearson_page_codec_new(book, &page_options, &codec));
    OK(pearson_page_codec_write(codec, 7, payload, PAYLOAD, nand.cells, CELLS));

    pearson_threshold_reader *reader;
    pearson_threshold_options options = {.size = sizeof options};
    OK(pearson_threshold_options_default(&options));
    options.at_once = 7;
    GIVES(INVALID_ARGUMENT, pearson_threshold_reader_new(codec, 0, 5, NULL, &reader));
    OK(pearson_threshold_reader_new(codec, -256, 255, &options, &reader));
    pearson_page_codec_free(codec);
    pearson_codebook_free(book);
    size_t bytes;
    OK(pearson_threshold_reader_reserve_bytes(reader, &bytes));
    OK(pearson_threshold_reader_reserve(reader));

    pearson_page_report report = {.size = sizeof report};
    payload[0] = 0;
    OK(pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, &report, NULL));
    CHECK(bytes > CELLS && payload[0] == 42 && report.sensings > 1 && report.thresholds == 7 * report.sensings);
    GIVES(WRONG_LENGTH, pearson_threshold_reader_get_hint(reader, hint, 63));
    OK(pearson_threshold_reader_get_hint(reader, hint, sizeof hint));
    OK(pearson_threshold_reader_set_hint(reader, NULL, 0));
    OK(pearson_threshold_reader_set_hint(reader, hint, sizeof hint));
    OK(pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, &report, NULL));
    CHECK(report.sensings == 1);
    /* As a program would that was built before the struct grew. */
    report = (pearson_page_report){.size = offsetof(pearson_page_report, thresholds), .thresholds = 99};
    OK(pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, &report, NULL));
    CHECK(report.thresholds == 99 && report.margin > 0.9);

    int32_t error = 0;
    pearson_diagnosis seen = {.size = sizeof seen};
    GIVES(WRONG_ADDRESS, pearson_threshold_reader_read(reader, 8, sense, &nand, payload, PAYLOAD, NULL, NULL));
    GIVES(NULL_POINTER, pearson_threshold_reader_read(reader, 7, NULL, &nand, payload, PAYLOAD, NULL, NULL));
    nand.excess = 1;
    GIVES(INVALID_ARGUMENT, pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, NULL, NULL));
    nand = (chip){.error = -5};
    GIVES(MEDIUM_FAILED, pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, NULL, &error));
    nand.error = 0;
    GIVES(UNCORRECTABLE, pearson_threshold_reader_read(reader, 7, sense, &nand, payload, PAYLOAD, NULL, NULL));
    OK(pearson_threshold_reader_get_diagnosis(reader, &seen));
    CHECK(error == -5 && seen.finding == PEARSON_FINDING_ERASED);
    pearson_threshold_reader_free(reader);
    return EXIT_SUCCESS;
}
