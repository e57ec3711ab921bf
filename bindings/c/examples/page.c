/* Writes a page, disturbs it and reads it back.
 *
 * cc examples/page.c $(pkg-config --cflags --libs pearson) && ./a.out
 */
#include <pearson.h>
#include <stdio.h>
#include <stdlib.h>

static void check(pearson_status status) {
    if (status != PEARSON_OK) {
        fprintf(stderr, "%s: %s\n", pearson_status_message(status), pearson_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    pearson_page_options options = {.size = sizeof options};
    check(pearson_page_options_default(&options));
    options.ecc = PEARSON_ECC_LDPC;

    pearson_codebook *book;
    pearson_page_codec *codec;
    pearson_page_info info = {.size = sizeof info};
    check(pearson_codebook_optimal(8, 64, &book));
    check(pearson_page_codec_new(book, &options, &codec));
    check(pearson_page_codec_get_info(codec, &info));

    static uint8_t written[4096] = "hello", payload[4096];
    uint8_t *cells = malloc(info.cells_per_page);
    int16_t *samples = malloc(info.cells_per_page * sizeof *samples);
    if (!cells || !samples) abort();
    check(pearson_page_codec_write(codec, 7, written, sizeof written, cells, info.cells_per_page));

    /* A gain, an offset and noise that the reader is not told, and a scratch. */
    for (size_t i = 0; i < info.cells_per_page; i++)
        samples[i] = (int16_t)(i / 64 == 10 ? 0 : 300 * cells[i] - 800 + rand() % 151 + rand() % 151);

    pearson_page_report report = {.size = sizeof report};
    check(pearson_page_codec_read(codec, 7, samples, PEARSON_SAMPLE_INT16, info.cells_per_page, payload, sizeof payload,
                                  &report));
    printf("read \"%s\": noise %.2f, %zu cells corrected, margin %.0f%%\n", (char *)payload, report.noise,
           report.cells_corrected, 100 * report.margin);

    free(samples);
    free(cells);
    pearson_page_codec_free(codec);
    pearson_codebook_free(book);
    return EXIT_SUCCESS;
}
