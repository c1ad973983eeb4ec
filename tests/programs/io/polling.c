/* Rank 1 writes after 10.5 ms. The others, with no message to tell them, look once a millisecond. */
#include "../mpi/check.h"
#include <unistd.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), flag = rank == 1, looks = 0;
    MPI_File file;
    MPI_File_open(MPI_COMM_WORLD, "flag", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);
    if (rank == 1) {
        usleep(10500);
        MPI_File_write_at(file, 0, &flag, 1, MPI_INT, MPI_STATUS_IGNORE);
    }
    for (; !flag; looks++) {
        MPI_File_read_at(file, 0, &flag, 1, MPI_INT, MPI_STATUS_IGNORE);
        usleep(900);
    }
    if (rank != 1)
        printf("rank %d saw it at %d ms\n", rank, looks - 1);
    MPI_File_close(&file);
    return MPI_Finalize();
}
