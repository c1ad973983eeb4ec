/* Waits 10 ms by reading the clock, and gives up after ten times as many reads as a real wait. */
#include <mpi.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    long reads_left = 2000000;
    for (double start = MPI_Wtime(); reads_left > 0 && MPI_Wtime() - start < 0.01;) reads_left--;
    MPI_Finalize();
    return reads_left == 0;
}
