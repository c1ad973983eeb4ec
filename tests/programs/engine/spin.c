/* Each rank uses 30 ms of processor time, and prints the ratio of what it was charged to that. */
#include <mpi.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static double used(void) {
    struct timespec time;
    syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    double charged = MPI_Wtime(), start = used();
    while (used() < start + 0.03) continue;
    double spent = used() - start;
    printf("%f\n", (MPI_Wtime() - charged) / spent);
    MPI_Finalize();
    return 0;
}
