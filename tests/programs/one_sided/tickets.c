/* Every rank draws a ticket from rank 0 under MPI_Win_lock_all, and passes it to its neighbour. */
#include "../mpi/check.h"

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    long rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), one = 1, ticket, sum, *cells;
    MPI_Win win;
    MPI_Win_allocate(2 * sizeof *cells, sizeof *cells, MPI_INFO_NULL, MPI_COMM_WORLD, &cells, &win);
    cells[0] = 0;
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Win_lock_all(0, win);
    MPI_Fetch_and_op(&one, &ticket, MPI_LONG, 0, 0, MPI_SUM, win);
    MPI_Win_unlock_all(win);
    MPI_Win_fence(0, win);
    MPI_Put(&ticket, 1, MPI_LONG, (rank + 1) % size, 1, 1, MPI_LONG, win);
    MPI_Win_fence(0, win);
    MPI_Allreduce(&cells[1], &sum, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
    CHECK(sum == size * (size - 1) / 2);
    if (rank % 1000 == 0) printf("rank %ld drew %ld\n", rank, ticket);
    MPI_Win_free(&win);
    MPI_Finalize();
    return 0;
}
