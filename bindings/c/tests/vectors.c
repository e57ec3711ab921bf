/* The stored-format vectors, in both directions. The argument is their folder. */
#include "check.h"

enum { LONGEST = 1 << 20 };

typedef struct {
    pearson_codebook *book;
    const char *options[3];
    uint8_t data[LONGEST], cells[LONGEST];
    size_t data_len, cells_len;
} vector;

static uint8_t bytes[LONGEST];

static uint32_t number(const char *text) { return (uint32_t)strtoul(text, NULL, 10); }

static size_t from_hexadecimal(const char *text, size_t digits, uint8_t *values) {
    size_t count = *text == '-' ? 0 : strlen(text) / digits;
    for (size_t i = 0; i < count; i++) {
        char one[3] = {0};
        memcpy(one, text + i * digits, digits);
        values[i] = (uint8_t)strtoul(one, NULL, 16);
    }
    return count;
}

static pearson_status make_codebook(char *family, size_t q, size_t n, pearson_codebook **book) {
    if (!strcmp(family, "optimal")) return pearson_codebook_optimal(q, n, book);
    if (!strcmp(family, "pilots")) return pearson_codebook_pilots(q, n, book);
    if (!strcmp(family, "balanced")) return pearson_codebook_balanced(q, n, book);
    size_t count = 0;
    for (char *rest = family + 1; *rest;) bytes[count++] = (uint8_t)strtoul(rest + 1, &rest, 10);
    return pearson_codebook_t_constrained(q, n, bytes, count, book);
}

static void check_stream(const vector *v) {
    pearson_coder_options options = {sizeof options, number(v->options[1]), !strcmp(v->options[0], "scrambled")};
    size_t bits = number(v->options[2]), length;
    pearson_encoder *encoder;
    OK(pearson_encoder_new(v->book, &options, &encoder));
    OK(pearson_encoder_encoded_len(encoder, bits, &length));
    OK(pearson_encoder_encode(encoder, v->data, v->data_len, bits, bytes, length));
    CHECK(length == v->cells_len && !memcmp(bytes, v->cells, length));
    pearson_encoder_free(encoder);

    pearson_decoder *decoder;
    OK(pearson_decoder_new(v->book, &options, &decoder));
    OK(pearson_decoder_max_decoded_len(decoder, v->cells_len, &length));
    OK(pearson_decoder_decode(decoder, v->cells, PEARSON_SAMPLE_UINT8, v->cells_len, bytes, length, &length));
    CHECK(length == bits && !memcmp(bytes, v->data, bits / 8));
    CHECK(bits % 8 == 0 || bytes[bits / 8] == (v->data[bits / 8] & 0xff00 >> bits % 8));
    pearson_decoder_free(decoder);
}

static void check_page(const vector *v, uint32_t ecc) {
    pearson_page_options options = {sizeof options, (uint32_t)v->data_len, number(v->options[0]), ecc, 0};
    uint64_t address = strtoull(v->options[1], NULL, 10);
    pearson_page_codec *codec;
    OK(pearson_page_codec_new(v->book, &options, &codec));
    OK(pearson_page_codec_write(codec, address, v->data, v->data_len, bytes, v->cells_len));
    CHECK(!memcmp(bytes, v->cells, v->cells_len));
    OK(pearson_page_codec_read(codec, address, v->cells, PEARSON_SAMPLE_UINT8, v->cells_len, bytes, v->data_len, NULL));
    CHECK(!memcmp(bytes, v->data, v->data_len));
    pearson_page_codec_free(codec);
}

static void check_reed_solomon(const vector *v) { check_page(v, PEARSON_ECC_REED_SOLOMON); }
static void check_ldpc(const vector *v) { check_page(v, PEARSON_ECC_LDPC); }

static void check_file(const char *folder, const char *name, void (*check_vector)(const vector *)) {
    static char line[LONGEST];
    static vector v;
    snprintf(line, sizeof line, "%s/%s", folder, name);
    FILE *file = fopen(line, "r");
    CHECK(file != NULL);
    int count = 0;
    while (fgets(line, sizeof line, file)) {
        if (*line == '#') continue;
        char *fields[8];
        for (int i = 0; i < 8; i++) fields[i] = strtok(i ? NULL : line, " \r\n");
        OK(make_codebook(fields[0], number(fields[1]), number(fields[2]), &v.book));
        memcpy(v.options, fields + 3, sizeof v.options);
        v.data_len = from_hexadecimal(fields[6], 2, v.data);
        v.cells_len = from_hexadecimal(fields[7], number(fields[1]) <= 16 ? 1 : 2, v.cells);
        check_vector(&v);
        pearson_codebook_free(v.book);
        count++;
    }
    fclose(file);
    CHECK(count > 10);
    printf("%s: all %d vectors hold\n", name, count);
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    check_file(arguments[1], "streams.txt", check_stream);
    check_file(arguments[1], "pages.txt", check_reed_solomon);
    check_file(arguments[1], "ldpc-pages.txt", check_ldpc);
    return EXIT_SUCCESS;
}
