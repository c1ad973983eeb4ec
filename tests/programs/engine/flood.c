/* Rank 0 sends 2 GiB down a pipeline without ever waiting. Usage: flood named|any|bcast */
#include "../mpi/check.h"
#include <string.h>
#include <unistd.h>

enum { MESSAGES = 1 << 15, BYTES = 1 << 16 };

int main(int argc, char **argv) {
    char *buffer = calloc(BYTES, 1);
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), any = strcmp(argv[1], "any") == 0;
    for (int i = 0; i < MESSAGES; i++) {
        if (rank == 0) buffer[0] = (char)i;
        if (strcmp(argv[1], "bcast") == 0) {
            MPI_Bcast(buffer, BYTES / 8, MPI_BYTE, 0, MPI_COMM_WORLD);
        } else {
            int source = rank == 0 ? MPI_PROC_NULL : any ? MPI_ANY_SOURCE : rank - 1;
            MPI_Recv(buffer, BYTES, MPI_BYTE, source, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            MPI_Send(buffer, BYTES, MPI_BYTE, rank + 1 < size ? rank + 1 : MPI_PROC_NULL, 0, MPI_COMM_WORLD);
            if (any) usleep(1);
        }
        CHECK(buffer[0] == (char)i);
    }
    MPI_Finalize();
    return 0;
}
