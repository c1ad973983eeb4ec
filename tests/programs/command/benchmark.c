/* Ends as an NPB program does, for the harness's tests. Its sum is wrong at nine ranks. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int rank, one = 1, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(&one, &ranks, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0) {
        printf(" Time in seconds = %24.2f\n", 8.0 / ranks);
        printf(" Mop/s total     = %24.2f\n", 100.0 * ranks);
        printf(" Verification    = %24s\n", ranks == 9 ? "UNSUCCESSFUL" : "SUCCESSFUL");
    }
    return MPI_Finalize();
}
