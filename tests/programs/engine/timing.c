/* Prints, in picoseconds, when things happen between rank 0 and the last rank.
   Usage: timing SCENARIO BYTES */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void mark(const char *event) { printf("%s %.0f\n", event, MPI_Wtime() * 1e12); }

int main(int argc, char **argv) {
    int rank, size, flag = 0, polls = 0, bytes = atoi(argv[2]);
    char *buffer = calloc(bytes + 1, 1);
    MPI_Request request;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int last = size - 1;
#define IS(scenario) (strcmp(argv[1], scenario) == 0)
    if (rank == 0) {
        (IS("synchronous") ? MPI_Ssend : MPI_Send)(buffer, bytes, MPI_BYTE, last, 0, MPI_COMM_WORLD);
        mark("sent");
    }
    if (rank == last) {
        if (IS("late") || IS("synchronous")) usleep(1000);
        if (IS("probe")) MPI_Probe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        for (; IS("iprobe") && !flag; polls += !flag) MPI_Iprobe(0, 0, MPI_COMM_WORLD, &flag, MPI_STATUS_IGNORE);
        mark("posted");
        MPI_Irecv(buffer, bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD, &request);
        for (; IS("test") && !flag; polls += !flag) MPI_Test(&request, &flag, MPI_STATUS_IGNORE);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        mark("received");
        printf("polls %d\n", polls);
    }
    MPI_Finalize();
    return 0;
}
