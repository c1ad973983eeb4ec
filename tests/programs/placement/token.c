/* Passes 1,000 bytes once round the ranks. Rank 0 prints the picoseconds, and then all host names. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { BYTES = 1000, NAME = MPI_MAX_PROCESSOR_NAME };

int main(int argc, char **argv) {
    int rank, size, length;
    char token[BYTES] = {0}, name[NAME] = {0};
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int next = (rank + 1) % size, previous = (rank + size - 1) % size;
    if (rank == 0) MPI_Send(token, BYTES, MPI_BYTE, next, 0, MPI_COMM_WORLD);
    MPI_Recv(token, BYTES, MPI_BYTE, previous, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (rank != 0) MPI_Send(token, BYTES, MPI_BYTE, next, 0, MPI_COMM_WORLD);
    if (rank == 0) printf("%.0f", MPI_Wtime() * 1e12);

    /* The names must not meet the token on its way. */
    MPI_Bcast(token, 1, MPI_BYTE, 0, MPI_COMM_WORLD);
    char *names = malloc((size_t)size * NAME);
    MPI_Get_processor_name(name, &length);
    MPI_Gather(name, NAME, MPI_CHAR, names, NAME, MPI_CHAR, 0, MPI_COMM_WORLD);
    for (int i = 0; rank == 0 && i < size; i++) printf(" %s%s", names + i * NAME, i + 1 < size ? "" : "\n");
    free(names);
    MPI_Finalize();
    return 0;
}
