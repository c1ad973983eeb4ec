/* What the tests of collectives share: the three forms of a call, and buffers with known contents. */
#ifndef COLLECTIVE_H
#define COLLECTIVE_H

#include "check.h"

enum form { BLOCKING, NONBLOCKING, PERSISTENT, FORMS = MPI_VERSION >= 4 ? 3 : 2 };
enum { UNTOUCHED = 0x5a5a5a5a };

/* One case: items are unsigned ints, `stride` apart. */
static struct {
    enum form form;
    int count, stride, in_place, root;
    MPI_Datatype type;
    MPI_Op op;
} test;

#if MPI_VERSION >= 4
#define INIT(name, ...) MPI_##name##_init(__VA_ARGS__, MPI_INFO_NULL, &request)
#else
#define INIT(name, ...) abort()
#endif

#define RUN(name, nonblocking, ...)                                                                \
    do {                                                                                           \
        MPI_Request request = MPI_REQUEST_NULL;                                                    \
        if (test.form == BLOCKING) MPI_##name(__VA_ARGS__);                                        \
        if (test.form == NONBLOCKING) MPI_##nonblocking(__VA_ARGS__, &request);                    \
        if (test.form == PERSISTENT) INIT(name, __VA_ARGS__), MPI_Start(&request);                 \
        MPI_Wait(&request, MPI_STATUS_IGNORE);                                                     \
        if (test.form == PERSISTENT) MPI_Request_free(&request);                                   \
    } while (0)

/* What a rank contributes as item i. Its high half is odd. */
static inline unsigned value(int rank, int i) {
    return (rank * 2654435761u + i * 40503u * (rank + 3)) | 0x10000;
}

/* Each number stands for the map x -> high * x + low. Composing them does not commute. */
static inline unsigned compose(unsigned f, unsigned g) {
    return ((f >> 16) * (g >> 16)) << 16 | (((f & 0xffff) * (g >> 16) + g) & 0xffff);
}

static inline void compose_all(void *in, void *inout, int *count, MPI_Datatype *type) {
    MPI_Aint lower, extent;
    MPI_Type_get_extent(*type, &lower, &extent);
    for (int i = 0; i < *count; i++) {
        size_t at = i * extent / sizeof(unsigned);
        ((unsigned *)inout)[at] = compose(((unsigned *)in)[at], ((unsigned *)inout)[at]);
    }
}

/* Item i of ranks 0 to ranks - 1, reduced by the case's operation. */
static inline unsigned reduced(int ranks, int i) {
    unsigned result = value(0, i);
    for (int rank = 1; rank < ranks; rank++)
        result = test.op == MPI_SUM ? result + value(rank, i) : compose(result, value(rank, i));
    return result;
}

static inline unsigned *blank(int items) {
    size_t length = (size_t)(items + 1) * test.stride;
    unsigned *buffer = malloc(length * sizeof *buffer);
    for (size_t i = 0; i < length; i++) buffer[i] = UNTOUCHED;
    return buffer;
}

/* Stores a rank's items from `first` on at item `at`. */
static inline unsigned *put(unsigned *buffer, int at, int count, int rank, int first) {
    for (int i = 0; i < count; i++) buffer[(at + i) * test.stride] = value(rank, first + i);
    return buffer;
}

static inline unsigned *filled(int count, int rank) { return put(blank(count), 0, count, rank, 0); }

static inline unsigned *filled_with_reduced(int count, int ranks, int first) {
    unsigned *buffer = blank(count);
    for (int i = 0; i < count; i++) buffer[i * test.stride] = reduced(ranks, first + i);
    return buffer;
}

/* Compares the first words of two buffers, gaps included, and frees both. */
#define SAME(got, expected, words) same_at(got, expected, words, __FILE__, __LINE__)
/* Likewise, up to the guard item after the last. */
#define EQUAL(got, expected, items) SAME(got, expected, ((items) + 1) * test.stride)

static inline void same_at(unsigned *got, unsigned *expected, int words, const char *file, int line) {
    for (int i = 0; i < words; i++) {
        if (got[i] == expected[i]) continue;
        fprintf(stderr, "word %d with form %d, count %d, stride %d, in place %d, root %d\n", i,
                test.form, test.count, test.stride, test.in_place, test.root);
        check_at(0, "the buffer is as expected", file, line);
    }
    free(got);
    free(expected);
}

enum { MOST_RANKS = 80 };

/* Blocks of differing lengths, some empty, in falling order with a gap after each. */
struct spread {
    int counts[MOST_RANKS], places[MOST_RANKS], total;
};

static inline int share(int a, int b) { return (a + b + 1) % 3 * test.count; }

static inline struct spread spread_over(int ranks, int other) {
    struct spread spread = {.total = 0};
    CHECK(ranks <= MOST_RANKS);
    for (int rank = ranks - 1; rank >= 0; rank--) {
        spread.counts[rank] = share(rank, other);
        spread.places[rank] = spread.total;
        spread.total += spread.counts[rank] + 1;
    }
    return spread;
}

/* Calls `run` for each form, count, datatype and use of MPI_IN_PLACE. Strided items are reduced by
   an operation that does not commute. */
static inline void for_each_case(void (*run)(MPI_Comm), MPI_Comm comm, const int *counts, int cases) {
    MPI_Datatype strided;
    MPI_Op composition;
    MPI_Type_create_resized(MPI_UNSIGNED, 0, 2 * sizeof(unsigned), &strided);
    MPI_Type_commit(&strided);
    MPI_Op_create(compose_all, 0, &composition);
    for (int number = 0; number < cases * 4 * FORMS; number++) {
        test.stride = 1 + number % 2;
        test.in_place = number / 2 % 2;
        test.form = number / 4 % FORMS;
        test.count = counts[number / (4 * FORMS)];
        test.root = number + number / 2;
        test.type = test.stride == 1 ? MPI_UNSIGNED : strided;
        test.op = test.stride == 1 ? MPI_SUM : composition;
        run(comm);
    }
    MPI_Op_free(&composition);
    MPI_Type_free(&strided);
}

#endif
