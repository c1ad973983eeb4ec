/* Rank 1 sends at once, and rank 2 after 10 us. Rank 0 takes whichever message comes first, and then
 * names the other sender, so another match would leave a replay stuck.
 * Usage: race [abort|deadlock|unsafe] */
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int take(int style) {
    int word, flag = 0;
    MPI_Status status;
    MPI_Request request;
    if (style == 0) {
        MPI_Recv(&word, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    } else if (style == 1) {
        MPI_Irecv(&word, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &request);
        while (!flag) MPI_Test(&request, &flag, MPI_STATUS_IGNORE);
    } else {
        while (!flag) MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &flag, &status);
        MPI_Recv(&word, 1, MPI_INT, status.MPI_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    return word;
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int style = 0; style < 3; style++) {
        MPI_Barrier(MPI_COMM_WORLD);
        if (rank == 0) {
            int first = take(style), word;
            printf("first %d\n", first);
            MPI_Recv(&word, 1, MPI_INT, 3 - first, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        } else {
            if (rank == 2) usleep(10);
            MPI_Send(&rank, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
        }
    }
    if (argc > 1 && strcmp(argv[1], "unsafe") == 0) {
        MPI_Send(&rank, 1, MPI_INT, rank, 9, MPI_COMM_WORLD);
        MPI_Recv(&rank, 1, MPI_INT, rank, 9, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    } else if (argc > 1 && rank == 1) {
        if (strcmp(argv[1], "abort") == 0) MPI_Abort(MPI_COMM_WORLD, 7);
        MPI_Recv(&rank, 1, MPI_INT, 0, 9, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    return MPI_Finalize();
}
