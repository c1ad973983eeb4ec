/* Variables of each size stay private, also as the buffers of a rank that is not running. */
#include "turns.h"
#include <stdint.h>
#include <sys/mman.h>

extern int library_constructed, library_talks;
int library_add(int amount);

static int constructed, small = 5;
static int medium[3000] = {[2000] = 6};
static int large[1 << 20] = {[500000] = 7};
static int large_zeroes[1 << 24];

__attribute__((constructor)) static void construct(void) { constructed += library_constructed; }

int main(int argc, char **argv) {
    int rank = start(&argc, &argv), size = size_of(MPI_COMM_WORLD), left = (rank + size - 1) % size;
    int automatic[100] = {[50] = 8};
    int *places[] = {&small, &medium[2000], &large[500000], &automatic[50], &large_zeroes[9000000]};
    enum { PLACES = sizeof places / sizeof *places };
    MPI_Request requests[PLACES];
    CHECK(constructed == 1 && library_constructed == 1 && library_add(rank) == 1007 + 3 * rank);
    /* From here on the large arrays are moved, however few of their pages are in use. */
    if (argc > 1 && rank == size / 2) CHECK(madvise((void *)((uintptr_t)places[4] & -4096), 1, MADV_NORMAL) == 0);
    for (int i = 0; i < PLACES; i++) {
        CHECK(*places[i] == (i < 4 ? 5 + i : 0));
        MPI_Irecv(places[i], 1, MPI_INT, left, i, MPI_COMM_WORLD, &requests[i]);
    }
    for (int i = 0; i < PLACES; i++) {
        int value = rank + i;
        MPI_Ssend(&value, 1, MPI_INT, (rank + 1) % size, i, MPI_COMM_WORLD);
    }
    MPI_Waitall(PLACES, requests, MPI_STATUSES_IGNORE);
    for (int i = 0; i < PLACES; i++) {
        CHECK(*places[i] == left + i);
        if (argc > 1) continue;
        MPI_Allreduce(MPI_IN_PLACE, places[i], 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
        CHECK(*places[i] == size - 1 + i);
    }
    CHECK(library_add(0) == 1007 + 3 * rank);
    library_talks = rank < 4;
    return MPI_Finalize();
}
