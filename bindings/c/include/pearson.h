/* Pearson codes: store and read data whatever the channel's gain and offset.
 *
 * Calls. Each returns PEARSON_OK or another status. Results go to pointers, and a new handle is NULL
 * after a failure. Free functions take NULL.
 *
 * Buffers are the caller's, and come with their lengths in elements. They must not overlap. A pointer
 * may be NULL only where its length is 0, or where this file says so. Samples are float, uint8_t,
 * int16_t or uint16_t, as their pearson_sample_type says.
 *
 * Structs begin with their size, which the caller sets: `pearson_page_report r = {.size = sizeof r};`.
 * Later releases may add fields at the end. Options are first filled in by their `default` function.
 *
 * Threads. A codebook never changes, and may be used by any number of threads at once. Every other
 * handle may be used by one thread at a time, any one. A handle keeps what it needs of those that it
 * was made from, so they may be freed in any order.
 *
 * Memory comes from malloc. If that fails while a codebook, a page codec, a threshold reader or a store is
 * made or reserved, the status is PEARSON_ERROR_OUT_OF_MEMORY. Once reserved, they read and write without
 * malloc. If it fails in any other call, the program is aborted.
 *
 * This file is generated: run `make header`.
 */

#ifndef PEARSON_H
#define PEARSON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PEARSON_READ_BY_GUESS 0

#define PEARSON_READ_BY_EXACT 1

#define PEARSON_READ_BY_LEARNED 2

#define PEARSON_READ_BY_LIKELIHOODS 3

#define PEARSON_READ_BY_ADAPTIVE 4

/**
 * The latest read ended in neither PEARSON_ERROR_UNCORRECTABLE nor PEARSON_ERROR_BLANK.
 */
#define PEARSON_FINDING_NONE 0

/**
 * The samples show one level and no other, as cells do that were never programmed.
 */
#define PEARSON_FINDING_ERASED 1

/**
 * The levels are clear, so the page was probably written with other parameters.
 */
#define PEARSON_FINDING_CLEAN 2

/**
 * The noise is near or beyond what the parity stands.
 */
#define PEARSON_FINDING_NOISY 3

/**
 * Too many words or cells are flat, missing or far from every level.
 */
#define PEARSON_FINDING_RUINED 4

/**
 * Stands for a scheme, an effort, a way of reading or a finding that this header has no name for.
 */
#define PEARSON_UNKNOWN 4294967295

#define PEARSON_ECC_REED_SOLOMON 0

/**
 * It stands far more noise in the same cells, and its codec reads the pages of both schemes.
 */
#define PEARSON_ECC_LDPC 1

/**
 * The detector's guess, learned levels and exact detection.
 */
#define PEARSON_EFFORT_FULL 0

/**
 * No exact detection, so the parameters alone bound the time of a read.
 */
#define PEARSON_EFFORT_BOUNDED 1

/**
 * The guess and one learned table, in integers and floats.
 */
#define PEARSON_EFFORT_QUICK 2

/**
 * The release that this header belongs to.
 */
#define PEARSON_VERSION_MAJOR 0

#define PEARSON_VERSION_MINOR 1

#define PEARSON_VERSION_PATCH 0

/**
 * The same as one number, which grows with each release.
 */
#define PEARSON_VERSION (((PEARSON_VERSION_MAJOR * 10000) + (PEARSON_VERSION_MINOR * 100)) + PEARSON_VERSION_PATCH)

/**
 * A set of words of n symbols below q, in lexicographic order. 2 <= q <= 256 and 2 <= n <= 65536.
 */
typedef struct pearson_codebook pearson_codebook;

/**
 * Turns samples back into bits.
 */
typedef struct pearson_decoder pearson_decoder;

/**
 * Exact minimum Pearson distance detection, for equally spaced levels.
 */
typedef struct pearson_detector pearson_detector;

/**
 * Turns bits into cells, without error correction. A byte's most significant bit comes first.
 */
typedef struct pearson_encoder pearson_encoder;

/**
 * Turns a payload of fixed size into cells, and their samples into that payload or an error.
 */
typedef struct pearson_page_codec pearson_page_codec;

/**
 * Reads levels of any spacing and width, which it learns from the samples of each call.
 */
typedef struct pearson_soft_detector pearson_soft_detector;

/**
 * Bytes on a medium. With a journal, a power cut leaves every page old or new, and every write that
 * had returned is there. On flash, that is every write before the last `pearson_store_sync`. Bytes that were
 * never written read as 0.
 */
typedef struct pearson_store pearson_store;

/**
 * Reads pages from a chip that only compares its cells with thresholds. It chooses those itself, and starts
 * from the levels of the last page that it read: its hint.
 */
typedef struct pearson_threshold_reader pearson_threshold_reader;

/**
 * How a call went. Later releases may add statuses.
 */
typedef int32_t pearson_status;

typedef struct pearson_codebook_info {
  size_t size;
  size_t q;
  size_t n;
  /**
   * The whole bits that a word carries.
   */
  size_t bits_per_word;
  /**
   * The bits of a level's Gray code, and so the ratios of a cell in a soft reading.
   */
  size_t llrs_per_cell;
  /**
   * The bytes in a rank, and in the number of words. Both are little-endian.
   */
  size_t rank_len;
  /**
   * Only such a codebook can be detected, and carry data.
   */
  bool is_pearson_code;
  /**
   * n - log_q of the number of words.
   */
  double redundancy;
} pearson_codebook_info;

/**
 * Encoder and decoder must agree on these.
 */
typedef struct pearson_coder_options {
  size_t size;
  /**
   * So many words carry one number. The default is 1.
   */
  uint32_t group;
  /**
   * 0 or, by default, 1.
   */
  uint32_t scrambling;
} pearson_coder_options;

/**
 * Which C type the samples have.
 */
typedef uint32_t pearson_sample_type;

/**
 * The caller's buffers for a soft read. Those after `bit_llrs` may be left out, with a length of 0.
 * A cell of level x in word w reads as gain[w] * (place[x] + noise) + offset[w], where the noise
 * has the deviation width[x], but for the share tail[x] of the cells that lie in a heavy tail.
 */
typedef struct pearson_soft_reading {
  size_t size;
  /**
   * Each cell's likeliest level.
   */
  uint8_t *symbols;
  size_t symbols_len;
  /**
   * For each cell, ln(P(0)/P(1)) of each bit of its Gray code, most significant first.
   */
  float *bit_llrs;
  size_t bit_llrs_len;
  /**
   * For each cell, ln p(sample | level) of each of the q levels, less the greatest.
   */
  float *level_log_likelihoods;
  size_t level_log_likelihoods_len;
  /**
   * One of each for each of the q levels.
   */
  double *place;
  double *width;
  double *tail;
  size_t levels_len;
  /**
   * One of each for each word. An erased word is flat, or fits no gain and offset.
   */
  double *gain;
  double *offset;
  uint8_t *erased;
  size_t words_len;
} pearson_soft_reading;

/**
 * Cells that are programmed and read a page at a time. Programming one page, even if it fails, must
 * leave the others as they were.
 *
 * The callbacks return 0, or any other number if the medium fails. They must return, and must not call
 * their own store.
 */
typedef struct pearson_medium {
  size_t size;
  /**
   * It is passed to the callbacks, and must last as long as the store.
   */
  void *context;
  /**
   * Sets each cell to its level, erasing first if need be.
   */
  int32_t (*program)(void *context, uint64_t page, const uint8_t *cells, size_t cells_len);
  /**
   * Fills in a raw sample for each cell, or sets `*is_blank` if programming of the page has certainly
   * never begun.
   */
  int32_t (*read)(void *context, uint64_t page, void *samples, size_t samples_len, bool *is_blank);
  pearson_sample_type sample_type;
  /**
   * It must be the codec's.
   */
  uint32_t cells_per_page;
  uint64_t pages;
} pearson_medium;

/**
 * What flash has beside a `pearson_medium`, whose context and rules its callbacks share. A flash store erases a
 * block before it programs its pages, once each and in order. A program or an erase that fails retires the block,
 * unless reads fail too.
 */
typedef struct pearson_flash {
  size_t size;
  int32_t (*erase)(void *context, uint64_t block);
  /**
   * Sets `*is_bad` if the factory has marked the block. It may be NULL.
   */
  int32_t (*is_bad)(void *context, uint64_t block, bool *is_bad);
  /**
   * NULL, unless the chip only compares. It then takes the place of the medium's `read`, and does for a page
   * what a `pearson_sense` does.
   */
  int32_t (*sense)(void *context,
                   uint64_t page,
                   const int32_t *thresholds,
                   size_t thresholds_len,
                   uint8_t *answers,
                   size_t answers_len);
  /**
   * From 1, where each page is rewritten by itself, to 65536.
   */
  uint32_t pages_per_block;
  /**
   * With `sense`: the thresholds that one sensing may apply, and their range.
   */
  uint32_t at_once;
  int32_t lowest_threshold;
  int32_t highest_threshold;
} pearson_flash;

typedef struct pearson_store_options {
  size_t size;
  /**
   * So many of the medium's last pages are the journal: 2 to 256, or 0 for none. The default is 4.
   * A flash store ignores it.
   */
  uint32_t journal_pages;
  /**
   * If 1, writes to one page are gathered until another is written, or until `pearson_store_sync`.
   * Freeing the store loses them. The default is 0.
   */
  uint32_t coalescing;
} pearson_store_options;

typedef struct pearson_page_info {
  size_t size;
  size_t payload_len;
  /**
   * Whether the parity is enough to correct a wrong cell.
   */
  bool corrects_errors;
  size_t cells_per_page;
  /**
   * As in the options, except that without parity the scheme is Reed-Solomon.
   */
  uint32_t parity_percent;
  uint32_t ecc;
  uint32_t effort;
  /**
   * Always 0.
   */
  uint32_t reserved;
} pearson_page_info;

/**
 * How a successful read went.
 */
typedef struct pearson_page_report {
  size_t size;
  size_t cells_corrected;
  size_t words_erased;
  /**
   * The noise's estimated standard deviation, in levels.
   */
  double noise;
  /**
   * The share of correcting power left: 1 if nothing was wrong, 0 at the brink.
   */
  double margin;
  /**
   * A PEARSON_READ_BY_.
   */
  uint32_t read_by;
  /**
   * The PEARSON_ECC_ that the page was written with.
   */
  uint32_t ecc;
  /**
   * The thresholds that were applied, and the sensings that those took. For samples they are 0.
   */
  size_t thresholds;
  size_t sensings;
  /**
   * What PEARSON_READ_BY_ADAPTIVE took out of the samples; 0 for what it did not find. These two are the shares
   * that a sample holds of the cell before it and of the one after.
   */
  float memory_before;
  float memory_after;
  /**
   * The root of the summed squares of its shares of cells that are further off.
   */
  float memory_further;
  /**
   * The sense amplifiers that seem to read the cells in turn, and the deviation of their offsets in levels.
   */
  uint32_t memory_columns;
  float memory_column_offsets;
  /**
   * The deviation of an offset that moves within words, in levels, and that of the gain as a share of it.
   */
  float memory_offset_wander;
  float memory_gain_wander;
  /**
   * Always 0.
   */
  uint32_t reserved;
} pearson_page_report;

/**
 * What a failed read saw.
 */
typedef struct pearson_diagnosis {
  size_t size;
  /**
   * Words that are flat, not finite or badly fitting.
   */
  size_t words_erased;
  /**
   * The estimated noise, and that at which pages with this parity begin to be lost, in levels.
   */
  double noise;
  double noise_limit;
  /**
   * A PEARSON_FINDING_, which is the likeliest cause. Later releases may add others.
   */
  uint32_t finding;
  /**
   * Always 0.
   */
  uint32_t reserved;
} pearson_diagnosis;

/**
 * Pages do not record these, nor their codebook: reader and writer must agree.
 */
typedef struct pearson_page_options {
  size_t size;
  /**
   * From 512 to 65536 bytes. The default is 4096.
   */
  uint32_t payload_len;
  /**
   * Parity words for each 100 data words, up to 100. The default is 12.
   */
  uint32_t parity_percent;
  /**
   * A PEARSON_ECC_. The default is Reed-Solomon.
   */
  uint32_t ecc;
  /**
   * A PEARSON_EFFORT_, which has no bearing on what is stored. The default is full.
   */
  uint32_t effort;
} pearson_page_options;

/**
 * Counts of pages.
 */
typedef struct pearson_scrub_report {
  size_t size;
  /**
   * Those that the medium read, and that were not blank.
   */
  uint64_t checked;
  uint64_t rewritten;
  /**
   * Those that could not be decoded, and those at which the medium failed.
   */
  uint64_t damaged;
  uint64_t failed;
  /**
   * The first of each, or UINT64_MAX.
   */
  uint64_t first_damaged;
  uint64_t first_failed;
  /**
   * Those whose margin is too low even when just rewritten; and the first of them.
   */
  uint64_t worn;
  uint64_t first_worn;
  /**
   * Those that a later release wrote; and the first of them.
   */
  uint64_t newer;
  uint64_t first_newer;
  /**
   * Those that are missing from the counts above, because malloc failed.
   */
  uint64_t unlisted;
} pearson_scrub_report;

typedef struct pearson_threshold_options {
  size_t size;
  /**
   * The thresholds that one sensing may apply, up to 255. The default is 1.
   */
  uint32_t at_once;
  /**
   * The most thresholds for one page. The default is UINT32_MAX, which leaves it to the reader.
   */
  uint32_t cap;
} pearson_threshold_options;

/**
 * Writes for each cell how many of these ascending thresholds it exceeds. It returns 0, or any other number
 * if the chip fails. It must return, and must not call its own reader.
 */
typedef int32_t (*pearson_sense)(void *context,
                                 const int32_t *thresholds,
                                 size_t thresholds_len,
                                 uint8_t *answers,
                                 size_t answers_len);

#define PEARSON_SAMPLE_FLOAT 1

#define PEARSON_SAMPLE_UINT8 2

#define PEARSON_SAMPLE_INT16 3

#define PEARSON_SAMPLE_UINT16 4

#define PEARSON_OK 0

#define PEARSON_ERROR_NULL_POINTER 1

#define PEARSON_ERROR_INVALID_ARGUMENT 2

#define PEARSON_ERROR_WRONG_LENGTH 3

#define PEARSON_ERROR_UNREADABLE_WORD 4

#define PEARSON_ERROR_BLANK 5

#define PEARSON_ERROR_UNCORRECTABLE 6

#define PEARSON_ERROR_WRONG_ADDRESS 7

#define PEARSON_ERROR_UNKNOWN_VERSION 8

#define PEARSON_ERROR_WEAK_WORDS 9

#define PEARSON_ERROR_MEDIUM_FAILED 10

#define PEARSON_ERROR_OUT_OF_BOUNDS 11

#define PEARSON_ERROR_JOURNAL_REFUSED 12

#define PEARSON_ERROR_INTERNAL 13

#define PEARSON_ERROR_OUT_OF_MEMORY 14

#define PEARSON_ERROR_NOT_FORMATTED 15

#define PEARSON_ERROR_OTHER_PARAMETERS 16

#define PEARSON_ERROR_RECORDS_LOST 17

#define PEARSON_ERROR_WORN_OUT 18

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * P(q,n): the words whose least symbol is 0 and whose greatest common divisor is 1.
 */
pearson_status pearson_codebook_optimal(size_t q, size_t n, struct pearson_codebook **out);

/**
 * The words in which each reference symbol appears.
 */
pearson_status pearson_codebook_t_constrained(size_t q,
                                              size_t n,
                                              const uint8_t *references,
                                              size_t references_len,
                                              struct pearson_codebook **out);

/**
 * The words that begin with 0 and q - 1.
 */
pearson_status pearson_codebook_pilots(size_t q, size_t n, struct pearson_codebook **out);

/**
 * The largest set of words with one sum and one energy. Only short words have one.
 */
pearson_status pearson_codebook_balanced(size_t q, size_t n, struct pearson_codebook **out);

void pearson_codebook_free(struct pearson_codebook *book);

pearson_status pearson_codebook_get_info(const struct pearson_codebook *book, struct pearson_codebook_info *info);

/**
 * The number of words.
 */
pearson_status pearson_codebook_size(const struct pearson_codebook *book, uint8_t *size, size_t rank_len);

/**
 * The position of a codeword, from 0.
 */
pearson_status pearson_codebook_rank(const struct pearson_codebook *book,
                                     const uint8_t *word,
                                     size_t word_len,
                                     uint8_t *rank,
                                     size_t rank_len);

/**
 * The codeword at a position, which may have any length.
 */
pearson_status pearson_codebook_unrank(const struct pearson_codebook *book,
                                       const uint8_t *rank,
                                       size_t rank_len,
                                       uint8_t *word,
                                       size_t word_len);

pearson_status pearson_coder_options_default(struct pearson_coder_options *options);

/**
 * `options` may be NULL.
 */
pearson_status pearson_encoder_new(const struct pearson_codebook *book,
                                   const struct pearson_coder_options *options,
                                   struct pearson_encoder **out);

void pearson_encoder_free(struct pearson_encoder *encoder);

/**
 * The cells for so many bits.
 */
pearson_status pearson_encoder_encoded_len(const struct pearson_encoder *encoder, size_t bits, size_t *cells_len);

/**
 * Encodes so many bits, which must end within the last byte of `data`: 8 * `data_len` for all.
 */
pearson_status pearson_encoder_encode(struct pearson_encoder *encoder,
                                      const uint8_t *data,
                                      size_t data_len,
                                      size_t bits,
                                      uint8_t *cells,
                                      size_t cells_len);

/**
 * `options` may be NULL.
 */
pearson_status pearson_decoder_new(const struct pearson_codebook *book,
                                   const struct pearson_coder_options *options,
                                   struct pearson_decoder **out);

void pearson_decoder_free(struct pearson_decoder *decoder);

/**
 * The most bytes that so many samples can hold.
 */
pearson_status pearson_decoder_max_decoded_len(const struct pearson_decoder *decoder,
                                               size_t samples_len,
                                               size_t *data_len);

/**
 * Decodes into the start of `data`, and gives the number of bits. The rest of `data` becomes 0.
 */
pearson_status pearson_decoder_decode(struct pearson_decoder *decoder,
                                      const void *samples,
                                      pearson_sample_type sample_type,
                                      size_t samples_len,
                                      uint8_t *data,
                                      size_t data_len,
                                      size_t *bits);

pearson_status pearson_detector_new(const struct pearson_codebook *book, struct pearson_detector **out);

void pearson_detector_free(struct pearson_detector *detector);

/**
 * Detects whole words that lie end to end. There is a cell for each sample.
 */
pearson_status pearson_detector_detect(struct pearson_detector *detector,
                                       const void *samples,
                                       pearson_sample_type sample_type,
                                       size_t samples_len,
                                       uint8_t *cells,
                                       size_t cells_len);

pearson_status pearson_soft_detector_new(const struct pearson_codebook *book, struct pearson_soft_detector **out);

void pearson_soft_detector_free(struct pearson_soft_detector *detector);

/**
 * Learns from whole words of scrambled data, and reads them. A page's worth is enough.
 */
pearson_status pearson_soft_detector_read(struct pearson_soft_detector *detector,
                                          const void *samples,
                                          pearson_sample_type sample_type,
                                          size_t samples_len,
                                          const struct pearson_soft_reading *reading);

/**
 * Erases the medium, and makes an empty store on it that levels the wear and retires bad blocks. `spare_percent`,
 * such as 20, of the medium is kept for that. `options` may be NULL. The store has a codec of its own.
 */
pearson_status pearson_flash_store_format(const struct pearson_medium *medium,
                                          const struct pearson_flash *flash,
                                          const struct pearson_page_codec *codec,
                                          uint32_t spare_percent,
                                          const struct pearson_store_options *options,
                                          struct pearson_store **out);

/**
 * Opens a store that has been formatted. If the medium has none, or one for another codec, it is left unchanged.
 */
pearson_status pearson_flash_store_open(const struct pearson_medium *medium,
                                        const struct pearson_flash *flash,
                                        const struct pearson_page_codec *codec,
                                        const struct pearson_store_options *options,
                                        struct pearson_store **out);

/**
 * Makes bytes read as 0. Pages that lie wholly among them no longer take room.
 */
pearson_status pearson_flash_store_trim(struct pearson_store *store, uint64_t offset, uint64_t length);

/**
 * How many more blocks can be retired before writes give PEARSON_ERROR_WORN_OUT, and how many have been.
 */
pearson_status pearson_flash_store_count_blocks(const struct pearson_store *store, uint64_t *spare, uint64_t *retired);

void pearson_page_codec_free(struct pearson_page_codec *codec);

pearson_status pearson_page_codec_get_info(const struct pearson_page_codec *codec, struct pearson_page_info *info);

/**
 * Takes all the memory that the codec can ever need. Afterwards no write or read calls malloc.
 */
pearson_status pearson_page_codec_reserve(struct pearson_page_codec *codec);

/**
 * The bytes that reserving asks for.
 */
pearson_status pearson_page_codec_reserve_bytes(const struct pearson_page_codec *codec, size_t *bytes);

/**
 * Encodes the page that is to be stored at an address.
 */
pearson_status pearson_page_codec_write(struct pearson_page_codec *codec,
                                        uint64_t address,
                                        const uint8_t *payload,
                                        size_t payload_len,
                                        uint8_t *cells,
                                        size_t cells_len);

/**
 * Decodes the page that was read from an address. After a failure the payload is untouched. `report`
 * may be NULL.
 */
pearson_status pearson_page_codec_read(struct pearson_page_codec *codec,
                                       uint64_t address,
                                       const void *samples,
                                       pearson_sample_type sample_type,
                                       size_t samples_len,
                                       uint8_t *payload,
                                       size_t payload_len,
                                       struct pearson_page_report *report);

/**
 * The same, but it takes a page whatever address that was written for, and gives the address.
 */
pearson_status pearson_page_codec_read_any(struct pearson_page_codec *codec,
                                           uint64_t *address,
                                           const void *samples,
                                           pearson_sample_type sample_type,
                                           size_t samples_len,
                                           uint8_t *payload,
                                           size_t payload_len,
                                           struct pearson_page_report *report);

/**
 * As `pearson_page_codec_read`, from your own model of the cells: for each cell in turn, the natural logarithm of each of the
 * q levels' likelihood, up to a constant of that cell's. A NaN marks a cell of which nothing is known.
 */
pearson_status pearson_page_codec_read_likelihoods(struct pearson_page_codec *codec,
                                                   uint64_t address,
                                                   const float *log_likelihoods,
                                                   size_t log_likelihoods_len,
                                                   uint8_t *payload,
                                                   size_t payload_len,
                                                   struct pearson_page_report *report);

/**
 * What the codec's latest read saw, if it failed.
 */
pearson_status pearson_page_codec_get_diagnosis(const struct pearson_page_codec *codec,
                                                struct pearson_diagnosis *diagnosis);

pearson_status pearson_page_options_default(struct pearson_page_options *options);

/**
 * `options` may be NULL.
 */
pearson_status pearson_page_codec_new(const struct pearson_codebook *book,
                                      const struct pearson_page_options *options,
                                      struct pearson_page_codec **out);

/**
 * The same for pages of exactly so many cells, with the most parity that fits. Only if `cells_per_page` is 0
 * do the options set the parity.
 */
pearson_status pearson_page_codec_new_with_cells(const struct pearson_codebook *book,
                                                 const struct pearson_page_options *options,
                                                 size_t cells_per_page,
                                                 struct pearson_page_codec **out);

/**
 * These six are the same again, but take scheme and effort from their names and not from the options. A program
 * that makes its codecs with one of them links the code of no other.
 */
pearson_status pearson_page_codec_new_rs_quick(const struct pearson_codebook *book,
                                               const struct pearson_page_options *options,
                                               size_t cells_per_page,
                                               struct pearson_page_codec **out);

pearson_status pearson_page_codec_new_rs_bounded(const struct pearson_codebook *book,
                                                 const struct pearson_page_options *options,
                                                 size_t cells_per_page,
                                                 struct pearson_page_codec **out);

pearson_status pearson_page_codec_new_rs_full(const struct pearson_codebook *book,
                                              const struct pearson_page_options *options,
                                              size_t cells_per_page,
                                              struct pearson_page_codec **out);

pearson_status pearson_page_codec_new_ldpc_quick(const struct pearson_codebook *book,
                                                 const struct pearson_page_options *options,
                                                 size_t cells_per_page,
                                                 struct pearson_page_codec **out);

pearson_status pearson_page_codec_new_ldpc_bounded(const struct pearson_codebook *book,
                                                   const struct pearson_page_options *options,
                                                   size_t cells_per_page,
                                                   struct pearson_page_codec **out);

pearson_status pearson_page_codec_new_ldpc_full(const struct pearson_codebook *book,
                                                const struct pearson_page_options *options,
                                                size_t cells_per_page,
                                                struct pearson_page_codec **out);

/**
 * What a status means. It is never NULL, and need not be freed.
 */
const char *pearson_status_message(pearson_status status);

/**
 * The cause and the place of this thread's latest failure, until its next. Without an operating
 * system it is empty.
 */
const char *pearson_last_error(void);

pearson_status pearson_store_options_default(struct pearson_store_options *options);

/**
 * Opens a store, and mends what a power cut has left. `options` may be NULL. The store has a codec of its
 * own, so the one given may be freed.
 */
pearson_status pearson_store_open(const struct pearson_medium *medium,
                                  const struct pearson_page_codec *codec,
                                  const struct pearson_store_options *options,
                                  struct pearson_store **out);

void pearson_store_free(struct pearson_store *store);

/**
 * Takes all the memory that the store can ever need. Afterwards no write or read calls malloc.
 */
pearson_status pearson_store_reserve(struct pearson_store *store);

/**
 * The bytes that reserving asks for, at most.
 */
pearson_status pearson_store_reserve_bytes(struct pearson_store *store, size_t *bytes);

/**
 * The bytes in the store.
 */
pearson_status pearson_store_capacity_bytes(const struct pearson_store *store, uint64_t *bytes);

/**
 * If a page fails, the bytes before it have been filled.
 */
pearson_status pearson_store_read_at(struct pearson_store *store, uint64_t offset, uint8_t *bytes, size_t bytes_len);

/**
 * Writes page by page, in ascending order. A damaged page can only be written whole.
 */
pearson_status pearson_store_write_at(struct pearson_store *store,
                                      uint64_t offset,
                                      const uint8_t *bytes,
                                      size_t bytes_len);

/**
 * Writes the page that coalescing has gathered, if there is one. Every write before it then outlasts a cut.
 */
pearson_status pearson_store_sync(struct pearson_store *store);

/**
 * Reads one page from the medium, and says how that went. One never written gives PEARSON_ERROR_BLANK.
 */
pearson_status pearson_store_check_page(struct pearson_store *store, uint64_t page, struct pearson_page_report *report);

/**
 * Makes a page zeros if it cannot be decoded, and says whether it did.
 */
pearson_status pearson_store_discard_damaged_page(struct pearson_store *store, uint64_t page, bool *is_discarded);

/**
 * Rewrites those of so many pages whose margin is below `min_margin`, such as 0.5, and goes on where
 * one fails. The pages may pass the store's end. If they begin at 0, the store's own records are
 * renewed too.
 */
pearson_status pearson_store_scrub_pages(struct pearson_store *store,
                                         uint64_t first_page,
                                         uint64_t pages,
                                         double min_margin,
                                         struct pearson_scrub_report *report);

/**
 * What the store saw of the last page that it tried to decode, if that failed.
 */
pearson_status pearson_store_get_diagnosis(const struct pearson_store *store, struct pearson_diagnosis *diagnosis);

pearson_status pearson_threshold_options_default(struct pearson_threshold_options *options);

/**
 * For the thresholds from `low` to `high`. `options` may be NULL. The reader has a codec of its own.
 */
pearson_status pearson_threshold_reader_new(const struct pearson_page_codec *codec,
                                            int32_t low,
                                            int32_t high,
                                            const struct pearson_threshold_options *options,
                                            struct pearson_threshold_reader **out);

void pearson_threshold_reader_free(struct pearson_threshold_reader *reader);

/**
 * Takes all the memory that the reader can ever need. Afterwards no read calls malloc.
 */
pearson_status pearson_threshold_reader_reserve(struct pearson_threshold_reader *reader);

/**
 * The bytes that reserving asks for.
 */
pearson_status pearson_threshold_reader_reserve_bytes(struct pearson_threshold_reader *reader, size_t *bytes);

/**
 * Reads the page at an address. If `sense` fails, the status is PEARSON_ERROR_MEDIUM_FAILED, and `chip_error` gets
 * what it returned. That and `report` may be NULL. After a failure the payload is untouched.
 */
pearson_status pearson_threshold_reader_read(struct pearson_threshold_reader *reader,
                                             uint64_t address,
                                             pearson_sense sense,
                                             void *context,
                                             uint8_t *payload,
                                             size_t payload_len,
                                             struct pearson_page_report *report,
                                             int32_t *chip_error);

/**
 * Saves the hint, which has 8 q bytes.
 */
pearson_status pearson_threshold_reader_get_hint(const struct pearson_threshold_reader *reader,
                                                 uint8_t *hint,
                                                 size_t hint_len);

/**
 * Restores a hint. Any bytes will do, since it changes only what a read costs. With none, the reader forgets.
 */
pearson_status pearson_threshold_reader_set_hint(struct pearson_threshold_reader *reader,
                                                 const uint8_t *hint,
                                                 size_t hint_len);

/**
 * What the reader's latest read saw, if it failed.
 */
pearson_status pearson_threshold_reader_get_diagnosis(const struct pearson_threshold_reader *reader,
                                                      struct pearson_diagnosis *diagnosis);

/**
 * The PEARSON_VERSION of the library that is running.
 */
uint32_t pearson_version(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* PEARSON_H */
