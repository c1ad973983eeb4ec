/* Times one-sided calls on 4 ranks, where a message takes 1,000 ns and 1 ns more for each byte. */
#include "../mpi/check.h"
#include <time.h>

enum { ALPHA = 1000, N = 4000, POLL = 100 };

static double started;

static long lap(void) {
    double before = started;
    started = MPI_Wtime();
    return (long)((started - before) * 1e9 + 0.5);
}

static void alone(MPI_Win win, char *data) {
    lap();
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 1, 0, win);
    CHECK(lap() == 2 * ALPHA);
    MPI_Put(data, N, MPI_CHAR, 1, 0, N, MPI_CHAR, win);
    CHECK(lap() == 0);
    MPI_Win_flush(1, win);
    CHECK(lap() == 2 * ALPHA + N);
    MPI_Get(data, N, MPI_CHAR, 1, 0, N, MPI_CHAR, win);
    MPI_Win_flush(1, win);
    CHECK(lap() == 2 * ALPHA + N);
    MPI_Fetch_and_op(data, data + 8, MPI_INT, 1, 0, MPI_SUM, win);
    MPI_Win_flush(1, win);
    CHECK(lap() == 2 * (ALPHA + 4));
    MPI_Win_flush(1, win);
    CHECK(lap() == POLL);
    MPI_Win_unlock(1, win);
    CHECK(lap() == 2 * ALPHA);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    static char data[N];
    volatile char *memory;
    int rank = rank_in(MPI_COMM_WORLD);
    MPI_Win win;
    MPI_Win_allocate(N, 1, MPI_INFO_NULL, MPI_COMM_WORLD, &memory, &win);
    MPI_Win_fence(0, win);
    lap();
    MPI_Put(data, N, MPI_CHAR, (rank + 1) % 4, 0, N, MPI_CHAR, win);
    MPI_Win_fence(MPI_MODE_NOSUCCEED, win);
    CHECK(lap() == 2 * ALPHA + N + 2 * ALPHA);

    /* Rank 2 sees rank 3's byte at the first poll after it arrives. */
    MPI_Win_lock_all(MPI_MODE_NOCHECK, win);
    if (rank == 3) MPI_Put("x", 1, MPI_CHAR, 2, 0, 1, MPI_CHAR, win);
    while (rank == 2 && memory[0] != 'x') MPI_Win_sync(win);
    CHECK(lap() == (rank == 2 ? ALPHA : 0));
    /* Rank 1 does not see a byte before rank 0, which has slept, stores it. */
    if (rank == 0) nanosleep(&(struct timespec){0, 50 * ALPHA}, NULL), memory[1] = 'y';
    for (char seen = 0; rank == 1 && seen != 'y'; MPI_Win_flush(0, win))
        MPI_Get(&seen, 1, MPI_CHAR, 0, 1, 1, MPI_CHAR, win);
    CHECK(rank != 1 || lap() == 26 * (2 * ALPHA + 1));
    MPI_Win_unlock_all(win);
    MPI_Win_fence(MPI_MODE_NOSUCCEED, win);
    if (rank == 0) alone(win, data);
    MPI_Win_free(&win);

    /* Rivals for a lock get it in turn, each once the last one's data has arrived. */
    MPI_Win_allocate(N, 1, MPI_INFO_NULL, MPI_COMM_WORLD, &memory, &win);
    double latest = MPI_Wtime();
    MPI_Allreduce(MPI_IN_PLACE, &latest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    long rest = (long)((latest + 1e-3 - MPI_Wtime()) * 1e9 + 0.5);
    nanosleep(&(struct timespec){0, rest}, NULL);
    lap();
    if (rank > 0) {
        MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 0, 0, win);
        CHECK(lap() == 2 * ALPHA + (rank - 1) * (2 * ALPHA + N));
        MPI_Put(data, N, MPI_CHAR, 0, 0, N, MPI_CHAR, win);
        MPI_Win_unlock(0, win);
    }
    MPI_Win_free(&win);
    MPI_Finalize();
    return 0;
}
