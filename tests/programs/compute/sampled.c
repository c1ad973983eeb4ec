/* Prints how often the rank ran a block that takes 10 + step ms, and its clock in ms.
   Usage: sampled local|global|nested|communicates|breaks|uneven */
#include "../mpi/check.h"
#include <xsim.h>

#define MODE(name) (strcmp(argv[1], name) == 0)

static int runs;

static void work(int step) {
    runs++;
    xsim_compute((step + 10) * 1e-3);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    for (int step = 0; step < 10; step++) {
        if (MODE("local")) XSIM_SAMPLE_LOCAL(3) work(step);
        if (MODE("global")) XSIM_SAMPLE_GLOBAL(6) work(step);
        if (MODE("uneven")) XSIM_SAMPLE_LOCAL(2) work(100 * step);
        if (MODE("nested")) XSIM_SAMPLE_LOCAL(2) {
            for (int inner = 0; inner < 5; inner++)
                XSIM_SAMPLE_LOCAL(3) work(0);
        }
        if (MODE("communicates")) XSIM_SAMPLE_LOCAL(3) MPI_Barrier(MPI_COMM_WORLD);
        if (MODE("breaks")) XSIM_SAMPLE_LOCAL(3) break;
        MPI_Barrier(MPI_COMM_WORLD);
    }
    printf("%d %.0f\n", runs, MPI_Wtime() * 1e3);
    return MPI_Finalize();
}
