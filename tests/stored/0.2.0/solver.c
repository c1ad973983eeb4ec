/* Uses much of MPI with uneven work, and does the same whatever time anything takes.
 * Usage: solver STEPS [FILE] */
#include <mpi.h>
#include <stdlib.h>
#include <unistd.h>
#include <xsim.h>

enum { CELLS = 4096 };

static void add(void *in, void *inout, int *count, MPI_Datatype *type) {
    (void)type;
    for (int i = 0; i < *count; i++) ((double *)inout)[i] += ((double *)in)[i];
}

static void exchange(double *mine, double *theirs, MPI_Datatype strided, int rank, int size) {
    MPI_Request requests[4];
    int next = (rank + 1) % size, previous = (rank + size - 1) % size;
    MPI_Irecv(theirs, CELLS / 2, MPI_DOUBLE, previous, 0, MPI_COMM_WORLD, &requests[0]);
    MPI_Irecv(theirs + CELLS / 2, 1, strided, next, MPI_ANY_TAG, MPI_COMM_WORLD, &requests[1]);
    MPI_Isend(mine, CELLS / 2, MPI_DOUBLE, next, 0, MPI_COMM_WORLD, &requests[2]);
    MPI_Isend(mine, 1, strided, previous, 1, MPI_COMM_WORLD, &requests[3]);
    /* Both sends are over at once on some networks, and one long after the other on others. */
    MPI_Wait(&requests[3], MPI_STATUS_IGNORE);
    xsim_compute(3e-6);
    MPI_Waitall(3, requests, MPI_STATUSES_IGNORE);
}

static void gather_unevenly(double *mine, double *theirs, MPI_Comm comm) {
    int rank, size;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    int counts[size], places[size];
    for (int i = 0; i < size; i++) counts[i] = 1 + 20 * (i % 7), places[i] = 128 * i;
    MPI_Gatherv(mine, counts[rank], MPI_DOUBLE, theirs, counts, places, MPI_DOUBLE, size - 1, comm);
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, theirs, counts, places, MPI_DOUBLE, comm);
}

static void checkpoint(const char *name, double *mine, int rank) {
    MPI_File file;
    int mode = MPI_MODE_CREATE | MPI_MODE_RDWR;
    MPI_File_open(MPI_COMM_WORLD, name, mode, MPI_INFO_NULL, &file);
    MPI_File_write_at_all(file, 8 * CELLS * rank, mine, CELLS, MPI_DOUBLE, MPI_STATUS_IGNORE);
    /* The last rank's read ends early. */
    MPI_File_read_at(file, 8 * CELLS * rank + 800, mine, CELLS, MPI_DOUBLE, MPI_STATUS_IGNORE);
    MPI_File_close(&file);
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Comm half;
    MPI_Datatype strided;
    MPI_Op sum;
    MPI_Win window;
    MPI_Request request;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    double *mine = calloc(CELLS, sizeof *mine), *theirs = calloc(CELLS, sizeof *theirs);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
    MPI_Type_vector(100, 2, 5, MPI_DOUBLE, &strided);
    MPI_Type_commit(&strided);
    MPI_Op_create(add, 1, &sum);
    MPI_Win_create(theirs, 8 * CELLS, 8, MPI_INFO_NULL, MPI_COMM_WORLD, &window);
    for (int step = 0; step < atoi(argv[1]); step++) {
        xsim_compute(1e-5 * (1 + (rank + step) % 3));
        if (rank == step) usleep(20);
        exchange(mine, theirs, strided, rank, size);
        MPI_Allreduce(mine, theirs, CELLS, MPI_DOUBLE, sum, MPI_COMM_WORLD);
        MPI_Ibcast(mine, CELLS, MPI_DOUBLE, 0, half, &request);
        xsim_compute(2e-6);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        gather_unevenly(mine, theirs, half);
        MPI_Alltoall(mine, 8 + 150 * (step % 2), MPI_DOUBLE, theirs, 8 + 150 * (step % 2), MPI_DOUBLE, MPI_COMM_WORLD);
        MPI_Win_fence(0, window);
        MPI_Accumulate(mine, 200, MPI_DOUBLE, (rank + 3) % size, 7, 1, strided, MPI_SUM, window);
        MPI_Win_fence(0, window);
    }
    if (argc > 2) checkpoint(argv[2], mine, rank);
    MPI_Win_free(&window);
    return MPI_Finalize();
}
