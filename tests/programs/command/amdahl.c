/* Sleeps in place of work, so that its times are exact. Every rank works for SERIAL microseconds.
   With "strong" the ranks then share out 16 ms, and with "weak" each adds 100 us for every rank. */
#include <mpi.h>
#include <string.h>
#include <unistd.h>

#ifndef SERIAL
#define SERIAL 1000
#endif

int main(int argc, char **argv) {
    int size;
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    usleep(SERIAL + (strcmp(argv[1], "strong") == 0 ? 16000 / size : 100 * size));
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Finalize();
}
