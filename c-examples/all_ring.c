/* The xSim paper's `ring` pattern: every rank's number travels round the ring until all ranks have
   seen it, in size * size messages of one int. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int number = rank;
    for (int step = 1; step <= size; step++) {
        MPI_Sendrecv_replace(&number, 1, MPI_INT, (rank + 1) % size, 0, (rank + size - 1) % size, 0,
                             MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (number != (rank + size - step) % size) MPI_Abort(MPI_COMM_WORLD, 1);
    }
    if (rank == 0) printf("all_ring ok ranks=%d time=%.9f\n", size, MPI_Wtime());
    MPI_Finalize();
    return 0;
}
