/* Barriers in a program with MEGABYTES of static data, of which it writes a byte in every so many. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef MEGABYTES
#define MEGABYTES 0
#endif

char common[MEGABYTES * 1000000L + 1];

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    size_t stride = strtoul(argv[1], NULL, 10);
    char mark = (char)(1 + rank % 100);
    for (size_t at = 0; at < sizeof common; at += stride) common[at] = mark;
    for (int left = atoi(argv[2]); left > 0; left--) MPI_Barrier(MPI_COMM_WORLD);
    for (size_t at = 0; at < sizeof common; at += stride)
        if (common[at] != mark) MPI_Abort(MPI_COMM_WORLD, 1);
    if (rank == 0) printf("large_globals ok ranks=%d\n", size);
    return MPI_Finalize();
}
