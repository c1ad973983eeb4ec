/* Every rank works for 1 ms, and passes 100 bytes round a ring five times. Once all have done so, the
   run ends in the way that the argument names. */
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv) {
    int rank, size;
    char bytes[100] = {0};
    const char *way = argv[1];
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    usleep(1000);
    for (int lap = 0; lap < 5; lap++)
        MPI_Sendrecv_replace(bytes, sizeof bytes, MPI_CHAR, (rank + 1) % size, 0, (rank + size - 1) % size, 0,
                             MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == size - 1) {
        if (strcmp(way, "crash") == 0) raise(SIGSEGV);
        if (strcmp(way, "abort") == 0) MPI_Abort(MPI_COMM_WORLD, 9);
        if (strcmp(way, "bad-buffer") == 0) MPI_Send((void *)8, 100, MPI_CHAR, 0, 0, MPI_COMM_WORLD);
        if (strcmp(way, "deadlock") == 0) MPI_Recv(bytes, 1, MPI_CHAR, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        puts("past the ring");
        fflush(stdout);
    }
    do MPI_Barrier(MPI_COMM_WORLD);
    while (strcmp(way, "spin") == 0);
    MPI_Finalize();
    return strcmp(way, "status") == 0 ? 4 : 0;
}
