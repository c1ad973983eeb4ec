/* Calls that a trace can describe in full. Usage: traced [more], where more adds those that EZTrace does not record. */
#include "../mpi/check.h"
#include <unistd.h>

enum { MOST_RANKS = 8, BLOCK = 1000 };
static double out[MOST_RANKS * MOST_RANKS * BLOCK], in[MOST_RANKS * MOST_RANKS * BLOCK];
#define ALL MPI_COMM_WORLD

static void exchange_halos(int rank, int size) {
    int left = (rank + size - 1) % size, right = (rank + 1) % size;
    for (int step = 1; step <= 4; step++) {
        MPI_Request requests[4];
        MPI_Irecv(in, 4 * BLOCK, MPI_DOUBLE, left, 1, ALL, &requests[0]);
        MPI_Irecv(in + 4 * BLOCK, 4 * BLOCK, MPI_DOUBLE, right, 2, ALL, &requests[1]);
        MPI_Isend(out, step * BLOCK, MPI_DOUBLE, right, 1, ALL, &requests[2]);
        MPI_Isend(out, rank + 1, MPI_DOUBLE, left, 2, ALL, &requests[3]);
        MPI_Status statuses[4];
        MPI_Waitall(4, requests, statuses);
    }
}

static void pass_along(int rank, int size) {
    MPI_Request request;
    if (rank > 0) MPI_Irecv(in, BLOCK, MPI_DOUBLE, MPI_ANY_SOURCE, 3, ALL, &request);
    if (rank > 0) MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Send(out, BLOCK, MPI_DOUBLE, (rank + 1) % size, 3, ALL);
    if (rank == 0) MPI_Recv(in, BLOCK, MPI_DOUBLE, size - 1, 3, ALL, MPI_STATUS_IGNORE);
}

static void collectives(int rank, int size) {
    int counts[MOST_RANKS], starts[MOST_RANKS];
    for (int other = 0; other < size; other++) counts[other] = (other + 1) * BLOCK, starts[other] = other * MOST_RANKS * BLOCK;
    MPI_Bcast(out, 2 * BLOCK, MPI_DOUBLE, 1, ALL);
    MPI_Reduce(out, in, 3 * BLOCK, MPI_DOUBLE, MPI_SUM, 1, ALL);
    MPI_Allreduce(out, in, 4 * BLOCK, MPI_DOUBLE, MPI_SUM, ALL);
    MPI_Gather(out, 5 * BLOCK, MPI_DOUBLE, in, 5 * BLOCK, MPI_DOUBLE, 0, ALL);
    MPI_Scatter(out, 6 * BLOCK, MPI_DOUBLE, in, 6 * BLOCK, MPI_DOUBLE, 1, ALL);
    MPI_Allgather(out, 7 * BLOCK, MPI_DOUBLE, in, 7 * BLOCK, MPI_DOUBLE, ALL);
    MPI_Alltoall(out, 8 * BLOCK, MPI_DOUBLE, in, 8 * BLOCK, MPI_DOUBLE, ALL);
    MPI_Gatherv(out, counts[rank], MPI_DOUBLE, in, counts, starts, MPI_DOUBLE, 1, ALL);
    MPI_Scatterv(out, counts, starts, MPI_DOUBLE, in, counts[rank], MPI_DOUBLE, 0, ALL);
    MPI_Allgatherv(out, counts[rank], MPI_DOUBLE, in, counts, starts, MPI_DOUBLE, ALL);
}

static void more(int rank, int size) {
    MPI_Request request;
    MPI_Iallreduce(out, in + BLOCK, BLOCK, MPI_DOUBLE, MPI_SUM, ALL, &request);
    MPI_Sendrecv(out, BLOCK, MPI_DOUBLE, (rank + 1) % size, 4, in, BLOCK, MPI_DOUBLE, (rank + size - 1) % size, 4, ALL, MPI_STATUS_IGNORE);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Scan(out, in, BLOCK, MPI_DOUBLE, MPI_SUM, ALL);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(ALL), size = size_of(ALL);
    exchange_halos(rank, size);
    pass_along(rank, size);
    collectives(rank, size);
    if (argc > 1) {
        if (rank == 1) usleep(50000);
        more(rank, size);
    }
    MPI_Barrier(ALL); /* the last call */
    return MPI_Finalize();
}
