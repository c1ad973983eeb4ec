/* In atomic mode a read sees all of a write or none of it. Whose write it saw is printed, so the
   simulated runs must agree on it.
   test-ranks: 4 9
   test-flags: -xsim-mn ring:latency=1us,bandwidth=1Gbps
   test-flags: -xsim-mn none -xsim-io none */
#include "check.h"

enum { ROUNDS = 200, BLOCK = 3000 };

int main(int argc, char **argv) {
    static int block[BLOCK];
    int atomic;
    MPI_File file;
    /* Open MPI 4's default, OMPIO, accepts atomic mode and then takes no lock. Its ROMIO does. */
    setenv("OMPI_MCA_io", "romio321", 1);
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD);
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    MPI_File_open(MPI_COMM_WORLD, "atomic", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);
    MPI_File_set_view(file, 0, MPI_INT, MPI_INT, "native", MPI_INFO_NULL);
    MPI_File_set_atomicity(file, 1);
    MPI_File_get_atomicity(file, &atomic);
    CHECK(atomic);
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < BLOCK; i++)
            block[i] = rank * ROUNDS + round;
        MPI_File_write_at(file, 0, block, BLOCK, MPI_INT, MPI_STATUS_IGNORE);
        MPI_File_read_at(file, 0, block, BLOCK, MPI_INT, MPI_STATUS_IGNORE);
        printf("rank %d, round %d: block %d\n", rank, round, block[0]);
        for (int i = 0; i < BLOCK; i++)
            CHECK(block[i] == block[0]);
    }
    MPI_File_close(&file);
    return MPI_Finalize();
}
