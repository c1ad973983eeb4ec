/* One-sided operations under each kind of synchronisation, on each flavour of window.
   test-ranks: 4
   test-flags:
   test-flags: -xsim-model loggp -xsim-mn ring:latency=1us,bandwidth=1Gbps,overhead=200ns,eager=64B */
#include "check.h"

enum { CELLS = 64, COUNTER = 0, FLAG = 1, DATA = 8, MOST_RANKS = 16 };

static int rank, size, next, previous, *cells, global_cells[CELLS];
static MPI_Win win;
/* A dynamic window is addressed in bytes from MPI_BOTTOM. */
static MPI_Aint bases[MOST_RANKS], unit;

#define AT(target, cell) target, bases[target] + (cell) * unit

static void reset(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, rank, 0, win);
    for (int i = 0; i < CELLS; i++) cells[i] = i < DATA ? 0 : 100 * rank + i;
    MPI_Win_unlock(rank, win);
    MPI_Barrier(MPI_COMM_WORLD);
}

static void fences(void) {
    int out[] = {-1, -2, -3}, in[3], one = 1;
    MPI_Datatype every_other;
    MPI_Type_vector(3, 1, 2, MPI_INT, &every_other);
    MPI_Type_commit(&every_other);
    MPI_Win_fence(MPI_MODE_NOPRECEDE, win);
    MPI_Put(out, 3, MPI_INT, AT(next, DATA), 1, every_other, win);
    MPI_Get(in, 3, MPI_INT, AT(previous, DATA + 1), 1, every_other, win);
    MPI_Accumulate(&one, 1, MPI_INT, AT(0, COUNTER), 1, MPI_INT, MPI_SUM, win);
    MPI_Put(out, 1, MPI_INT, MPI_PROC_NULL, 0, 1, MPI_INT, win);
    MPI_Type_free(&every_other);
    MPI_Win_fence(MPI_MODE_NOSUCCEED, win);
    for (int i = 0; i < 3; i++) {
        CHECK(cells[DATA + 2 * i] == out[i] && cells[DATA + 2 * i + 1] == 100 * rank + DATA + 2 * i + 1);
        CHECK(in[i] == 100 * previous + DATA + 1 + 2 * i);
    }
    CHECK(cells[COUNTER] == (rank == 0 ? size : 0));
}

static void groups(void) {
    MPI_Group all, origins, targets;
    MPI_Win_get_group(win, &all);
    MPI_Group_incl(all, 1, &previous, &origins);
    MPI_Group_incl(all, 1, &next, &targets);
    for (int round = 1; round <= 4; round++) {
        int in, done = 0;
        MPI_Win_post(origins, 0, win);
        MPI_Win_start(targets, 0, win);
        MPI_Put(&round, 1, MPI_INT, AT(next, FLAG), 1, MPI_INT, win);
        MPI_Get(&in, 1, MPI_INT, AT(next, DATA), 1, MPI_INT, win);
        MPI_Win_complete(win);
        CHECK(in == 100 * next + DATA);
        if (round % 2) MPI_Win_wait(win);
        while (round % 2 == 0 && !done) MPI_Win_test(win, &done);
        CHECK(cells[FLAG] == round);
    }
    MPI_Group_free(&all), MPI_Group_free(&origins), MPI_Group_free(&targets);
}

static int read_counter(void) {
    int count;
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Win_lock(MPI_LOCK_SHARED, 0, 0, win);
    MPI_Fetch_and_op(NULL, &count, MPI_INT, AT(0, COUNTER), MPI_NO_OP, win);
    MPI_Win_unlock(0, win);
    return count;
}

/* Increments that only a lock makes safe. */
static void exclusive_locks(void) {
    for (int round = 0; round < 3; round++) {
        int count;
        MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 0, 0, win);
        MPI_Get(&count, 1, MPI_INT, AT(0, COUNTER), 1, MPI_INT, win);
        MPI_Win_flush(0, win);
        count++;
        MPI_Put(&count, 1, MPI_INT, AT(0, COUNTER), 1, MPI_INT, win);
        MPI_Win_unlock(0, win);
    }
    CHECK(read_counter() == 3 * size);
}

static void atomics(void) {
    int one = 1, ticket, tickets, seen = 0, expected, wanted, many[CELLS - DATA], last;
    MPI_Win_lock_all(0, win);
    MPI_Fetch_and_op(&one, &ticket, MPI_INT, AT(0, FLAG), MPI_SUM, win);
    do {
        expected = seen, wanted = seen + 1;
        MPI_Compare_and_swap(&wanted, &expected, &seen, MPI_INT, AT(0, COUNTER), win);
        MPI_Win_flush_local_all(win);
    } while (seen != expected);
    /* A short accumulate does not overtake a long one. */
    for (int i = 0; i < CELLS - DATA; i++) many[i] = 7;
    MPI_Accumulate(many, CELLS - DATA, MPI_INT, AT(next, DATA), CELLS - DATA, MPI_INT, MPI_REPLACE, win);
    MPI_Get_accumulate(&one, 1, MPI_INT, &last, 1, MPI_INT, AT(next, CELLS - 1), 1, MPI_INT,
                       MPI_REPLACE, win);
    MPI_Win_unlock_all(win);
    CHECK(last == 7 && read_counter() == size);
    ticket = 1 << ticket;
    MPI_Allreduce(&ticket, &tickets, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    CHECK(tickets == (1 << size) - 1);
}

static void requests(void) {
    int in[2], old, five = 5;
    MPI_Request started[5];
    MPI_Win_lock_all(MPI_MODE_NOCHECK, win);
    MPI_Rget(&in[0], 1, MPI_INT, AT(next, DATA), 1, MPI_INT, win, &started[0]);
    MPI_Wait(&started[0], MPI_STATUS_IGNORE);
    CHECK(in[0] == 100 * next + DATA);
    MPI_Rput(&five, 1, MPI_INT, AT(next, FLAG), 1, MPI_INT, win, &started[1]);
    MPI_Raccumulate(&five, 1, MPI_INT, AT(next, COUNTER), 1, MPI_INT, MPI_SUM, win, &started[2]);
    MPI_Rget_accumulate(&five, 1, MPI_INT, &old, 1, MPI_INT, AT(next, COUNTER), 1, MPI_INT, MPI_SUM,
                        win, &started[3]);
    MPI_Rget(&in[1], 1, MPI_INT, AT(rank, DATA + 1), 1, MPI_INT, win, &started[4]);
    MPI_Win_flush_all(win);
    CHECK(old == 5 && in[1] == 100 * rank + DATA + 1);
    MPI_Waitall(5, started, MPI_STATUSES_IGNORE);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Win_sync(win);
    CHECK(cells[FLAG] == 5 && cells[COUNTER] == 10);
    MPI_Win_unlock_all(win);
}

/* A token goes round three times, and each rank waits for it in another kind of loop. */
static void polling(void) {
    volatile int *token = &cells[FLAG];
    for (int round = 1; round <= 3; round++) {
        for (int seen = rank == 0; !seen;) {
            MPI_Win_lock(MPI_LOCK_SHARED, rank, 0, win);
            while (round == 1 && *token < round) MPI_Win_flush(rank, win);
            while (round == 2 && *token < round) {
                int arrived; /* A real MPI may need such a call to make progress. */
                MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &arrived, MPI_STATUS_IGNORE);
                MPI_Win_sync(win);
            }
            seen = *token >= round;
            MPI_Win_unlock(rank, win);
        }
        MPI_Win_lock(MPI_LOCK_SHARED, next, 0, win);
        MPI_Accumulate(&round, 1, MPI_INT, AT(next, FLAG), 1, MPI_INT, MPI_MAX, win);
        MPI_Win_unlock(next, win);
    }
}

/* The standard forbids this, but mpi4py's tests do it. The next block takes the freed one's place. */
static void results_that_are_freed_early(void) {
    int one = 1, *result, *reused;
    for (int way = 0; way < 3 && is_simulated(); way++) {
        MPI_Win_fence(0, win);
        MPI_Alloc_mem(sizeof *result, MPI_INFO_NULL, &result);
        if (way == 0) MPI_Get(result, 1, MPI_INT, AT(rank, DATA), 1, MPI_INT, win);
        if (way == 1) MPI_Fetch_and_op(&one, result, MPI_INT, AT(rank, DATA), MPI_SUM, win);
        if (way == 2) MPI_Compare_and_swap(&one, &one, result, MPI_INT, AT(rank, DATA), win);
        MPI_Free_mem(result);
        *(volatile int *)(reused = malloc(sizeof *reused)) = -1;
        MPI_Win_fence(MPI_MODE_NOSUCCEED, win);
        CHECK(*(volatile int *)reused == -1);
        free(reused);
    }
}

static long attribute(int key) {
    void *value;
    int found;
    MPI_Win_get_attr(win, key, &value, &found);
    CHECK(found);
    return key == MPI_WIN_BASE ? (long)value : key == MPI_WIN_SIZE ? *(MPI_Aint *)value : *(int *)value;
}

static void try_window(int flavor) {
    void (*steps[])(void) = {
        fences, groups, exclusive_locks, atomics, requests, polling, results_that_are_freed_early};
    int dynamic = flavor == MPI_WIN_FLAVOR_DYNAMIC;
    MPI_Aint base = 0;
    if (dynamic) MPI_Get_address(cells, &base);
    MPI_Allgather(&base, 1, MPI_AINT, bases, 1, MPI_AINT, MPI_COMM_WORLD);
    unit = dynamic ? sizeof(int) : 1;
    CHECK(attribute(MPI_WIN_CREATE_FLAVOR) == flavor);
    CHECK(attribute(MPI_WIN_BASE) == (dynamic ? 0 : (long)cells));
    CHECK(attribute(MPI_WIN_SIZE) == (dynamic ? 0 : (long)sizeof global_cells));
    for (size_t step = 0; step < sizeof steps / sizeof *steps; step++) reset(), steps[step]();
    MPI_Barrier(MPI_COMM_WORLD);
    if (dynamic) MPI_Win_detach(win, cells);
    MPI_Win_free(&win);
    CHECK(win == MPI_WIN_NULL);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    next = (rank + 1) % size, previous = (rank + size - 1) % size;
    int stack_cells[CELLS] = {0}, *places[] = {stack_cells, global_cells};
    MPI_Aint bytes = sizeof global_cells;
    for (int i = 0; i < 2; i++) {
        MPI_Win_create(cells = places[i], bytes, sizeof(int), MPI_INFO_NULL, MPI_COMM_WORLD, &win);
        try_window(MPI_WIN_FLAVOR_CREATE);
    }
    MPI_Win_allocate(bytes, sizeof(int), MPI_INFO_NULL, MPI_COMM_WORLD, &cells, &win);
    try_window(MPI_WIN_FLAVOR_ALLOCATE);
    MPI_Win_allocate_shared(bytes, sizeof(int), MPI_INFO_NULL, MPI_COMM_WORLD, &cells, &win);
    try_window(MPI_WIN_FLAVOR_SHARED);
    MPI_Alloc_mem(bytes, MPI_INFO_NULL, &cells);
    MPI_Win_create_dynamic(MPI_INFO_NULL, MPI_COMM_WORLD, &win);
    MPI_Win_attach(win, cells, bytes);
    try_window(MPI_WIN_FLAVOR_DYNAMIC);
    MPI_Free_mem(cells);
    MPI_Finalize();
    return 0;
}
