/* Rank 0 sends COUNT messages of 1 KiB to rank 1, and never waits for it. Usage: flood COUNT */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORDS = 256 };

int main(int argc, char **argv) {
    int rank, message[WORDS] = {0}, count = argc > 1 ? atoi(argv[1]) : 1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int number = 0; number < count; number++) {
        message[0] = rank == 0 ? number : -1;
        if (rank == 0)
            MPI_Send(message, WORDS, MPI_INT, 1, 0, MPI_COMM_WORLD);
        else
            MPI_Recv(message, WORDS, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (message[0] != number) MPI_Abort(MPI_COMM_WORLD, 1);
    }
    if (rank == 1) puts("flood ok ranks=2");
    return MPI_Finalize();
}
