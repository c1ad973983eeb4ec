/* Ranks use scattered pages of large arrays, each its own and at its own time, and see only what they wrote.
 * The argument says what one of them does half-way through, which changes how the arrays are switched. */
#define _GNU_SOURCE
#include "turns.h"
#include <pthread.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 16384, ROUNDS = 8, MOST_RANKS = 8, DENSE = 3000 };
static int field[PAGES][PAGE / sizeof(int)] __attribute__((aligned(PAGE)));
static int given[300][PAGE / sizeof(int)] __attribute__((aligned(PAGE))) = {[100][3] = 9, [200][3] = 9};

static int *place(int rank, int round) { return &field[4000 + 1500 * round + 3 * rank][17 * round]; }

static void *store(void *where) { return *(int *)where = 1, NULL; }

/* By its own code, through the kernel, from a second thread, or in a message. */
static void write_one(int *where, int way) {
    int one = 1, ends[2];
    pthread_t thread;
    if (way == 0) store(where);
    if (way == 1) {
        CHECK(pipe(ends) == 0 && write(ends[1], &one, sizeof one) > 0 && read(ends[0], where, sizeof one) > 0);
        close(ends[0]), close(ends[1]);
    }
    if (way == 2) CHECK(pthread_create(&thread, NULL, store, where) == 0 && pthread_join(thread, NULL) == 0);
    if (way == 3) MPI_Sendrecv(&one, 1, MPI_INT, 0, 0, where, 1, MPI_INT, 0, 0, MPI_COMM_SELF, MPI_STATUS_IGNORE);
}

static void change(const char *how, int rank, int size) {
    if (is(how, "alltoall")) {
        for (int peer = 0; peer < size; peer++) field[1][peer] = 100 * rank + peer;
        MPI_Alltoall(field[1], 1, MPI_INT, field[2], 1, MPI_INT, MPI_COMM_WORLD);
        for (int peer = 0; peer < size; peer++) CHECK(field[2][peer] == 100 * peer + rank);
    }
    if (rank != 1) return;
    if (is(how, "fill")) memset(field[10], 1, (size_t)DENSE * PAGE);
    if (is(how, "protect")) CHECK(syscall(SYS_mprotect, field[0], PAGE, PROT_NONE) == 0);
    if (is(how, "replace"))
        CHECK(mmap(field[0], PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED);
    if (is(how, "discard")) CHECK(madvise(field[3], PAGE, MADV_DONTNEED) == 0);
}

int main(int argc, char **argv) {
    int rank = start(&argc, &argv), size = size_of(MPI_COMM_WORLD), left = (rank + size - 1) % size;
    CHECK(size <= MOST_RANKS);
    field[0][0] = 1;
    if (rank % 2 == 0) given[100][3] = 0;
    for (int round = 0; round < ROUNDS; round++) {
        /* A page that has only been read needs another fault to be written. */
        if (round % 2) CHECK(*place(rank, round) == 0), take_turns();
        write_one(place(rank, round), (rank + round) % 4);
        /* The receiver is away when these come. The second spans two lines. */
        MPI_Request requests[2];
        int values[2] = {rank + round, -rank}, *near = &field[5][40 * round], *across = near + 15 - 8 * (round % 2);
        *near = -1;
        MPI_Irecv(near, 1, MPI_INT, left, 0, MPI_COMM_WORLD, &requests[0]);
        MPI_Irecv(across, 2, MPI_INT, left, 1, MPI_COMM_WORLD, &requests[1]);
        take_turns();
        if (round == ROUNDS / 2) change(argv[1], rank, size);
        for (int tag = 0; tag < 2; tag++) MPI_Ssend(values, 1 + tag, MPI_INT, (rank + 1) % size, tag, MPI_COMM_WORLD);
        MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
        take_turns();
        CHECK(*near == left + round && across[0] == left + round && across[1] == -left);
        for (int other = 0; other < size; other++)
            for (int past = 0; past <= round; past++) CHECK(*place(other, past) == (other == rank));
        CHECK(given[100][3] == rank % 2 * 9 && given[200][3] == 9);
    }
    CHECK((field[10 + DENSE - 1][0] != 0) == (is(argv[1], "fill") && rank == 1));
    if (rank != 1) CHECK(field[0][0] == 1);
    MPI_Finalize();
    /* The ranks end one after another, and leave nothing behind for the next. */
    CHECK(field[PAGES - 1][0]++ == 0);
    return 0;
}
