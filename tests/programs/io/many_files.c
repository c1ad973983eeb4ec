/* Every rank holds a common file and one of its own open, with fewer descriptors than ranks, and
   from a working directory that it then leaves. */
#include "../mpi/check.h"
#include <sys/resource.h>
#include <unistd.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    struct rlimit limit = {1024, 1024};
    CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);
    int rank = rank_in(MPI_COMM_WORLD), next = (rank + 1) % size_of(MPI_COMM_WORLD), back;
    int mode = MPI_MODE_CREATE | MPI_MODE_RDWR | MPI_MODE_DELETE_ON_CLOSE;
    char name[32];
    MPI_File common, own;
    snprintf(name, sizeof name, "ufs:rank%d", rank);
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    MPI_File_open(MPI_COMM_SELF, name, mode, MPI_INFO_NULL, &own);
    MPI_File_open(MPI_COMM_WORLD, "common", mode, MPI_INFO_NULL, &common);
    CHECK(access(name + strlen("ufs:"), F_OK) == 0 && chdir("/") == 0);

    MPI_File_write(own, &rank, 1, MPI_INT, MPI_STATUS_IGNORE);
    MPI_File_write_ordered(common, &rank, 1, MPI_INT, MPI_STATUS_IGNORE);
    MPI_File_read_at(own, 0, &back, 1, MPI_INT, MPI_STATUS_IGNORE);
    CHECK(back == rank);
    MPI_File_read_at_all(common, next * sizeof next, &back, 1, MPI_INT, MPI_STATUS_IGNORE);
    CHECK(back == next);
    MPI_File_close(&common);
    MPI_File_close(&own);
    return MPI_Finalize();
}
