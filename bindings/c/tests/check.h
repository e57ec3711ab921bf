#include <pearson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void check(bool holds, const char *what, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s (last error: %s)\n", file, line, what, pearson_last_error());
        exit(EXIT_FAILURE);
    }
}

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define GIVES(status, call) CHECK((call) == PEARSON_ERROR_##status)
#define OK(call) CHECK((call) == PEARSON_OK)
