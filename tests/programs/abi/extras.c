/* Each rank computes for a quarter of a second more than the last, on a gigabyte that takes no room. */
#include "xsim-c.h"
#include <assert.h>

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    char *data = xsim_shared_malloc(1 << 30);
    assert(data);
    data[0] = data[(1 << 30) - 1] = 1;
    xsim_compute(0.25 * (rank + 1));
    assert(MPI_Wtime() == 0.25 * (rank + 1));
    xsim_shared_free(data);
    xsim_shared_free(NULL);
    MPI_Finalize();
    return 0;
}
