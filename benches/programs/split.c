/* Splits the world into the reversed columns of a grid, and duplicates it. */
#include <mpi.h>
#include <stdio.h>

enum { COLUMNS = 256 };

int main(int argc, char **argv) {
    int rank, size, place, height;
    MPI_Comm column, copy;
    MPI_Init(&argc, &argv);
    MPI_Comm_dup(MPI_COMM_WORLD, &copy);
    MPI_Comm_rank(copy, &rank);
    MPI_Comm_size(copy, &size);
    MPI_Comm_split(copy, rank % COLUMNS, -rank, &column);
    MPI_Comm_rank(column, &place);
    MPI_Comm_size(column, &height);
    if (place != height - 1 - rank / COLUMNS) MPI_Abort(MPI_COMM_WORLD, 1);
    if (rank == 0) printf("split ok ranks=%d\n", size);
    return MPI_Finalize();
}
