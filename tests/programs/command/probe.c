/* Rank 0 shows what reached it. The first argument is the exit status, or "spin" to never end, or
   "not-N" to fail at N ranks only. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    int rank, size;
    char input[64] = "";
    const char *first = argc > 1 ? argv[1] : "0";
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (rank == 0) {
        printf("ranks=%d input=%s", size, scanf("%63s", input) == 1 ? input : "");
        for (int i = 1; i < argc; i++) printf(" [%s]", argv[i]);
        puts("");
        fflush(stdout);
    }
    while (strcmp(first, "spin") == 0) MPI_Barrier(MPI_COMM_WORLD);
    if (strncmp(first, "not-", 4) == 0 && atoi(first + 4) == size) MPI_Abort(MPI_COMM_WORLD, 9);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return atoi(first);
}
