/* Prints whether the heap that all ranks share shrank when they freed their blocks. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    void *volatile block = malloc(16 << 10);
    MPI_Barrier(MPI_COMM_WORLD);
    char *top = sbrk(0);
    MPI_Barrier(MPI_COMM_WORLD);
    free(block);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0) puts((char *)sbrk(0) < top ? "shrank" : "kept");
    MPI_Finalize();
    return 0;
}
