/* Each rank prints who shares its node, by a shared window, and the first rank of its smaller parts. */
#include <mpi.h>
#include <netdb.h>
#include <stdio.h>
#include <unistd.h>

static int rank;

static int first_of(MPI_Comm comm) {
    int first = -1;
    if (comm != MPI_COMM_NULL) MPI_Allreduce(&rank, &first, 1, MPI_INT, MPI_MIN, comm);
    return first;
}

int main(int argc, char **argv) {
    int size, mates, sum, unit, *own, *all;
    char host[64];
    MPI_Comm node, part = MPI_COMM_NULL;
    MPI_Win window;
    MPI_Aint bytes;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Allreduce(&rank, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    gethostname(host, sizeof host);
    if (sum != size * (size - 1) / 2 || !gethostbyname(host)) MPI_Abort(MPI_COMM_WORLD, 1);

    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &mates);
    MPI_Win_allocate_shared(sizeof *own, sizeof *own, MPI_INFO_NULL, node, &own, &window);
    MPI_Win_fence(0, window);
    *own = rank;
    MPI_Win_fence(0, window);
    MPI_Win_shared_query(window, 0, &bytes, &unit, &all);
#if MPI_VERSION >= 4
    MPI_Comm_split_type(node, MPI_COMM_TYPE_HW_UNGUIDED, 0, MPI_INFO_NULL, &part);
#endif
    int first = first_of(part);
    printf("%d on %s with", rank, host);
    for (int i = 0; i < mates; i++) printf(" %d", all[i]);
    if (MPI_VERSION >= 4) printf(", part of %d\n", first);
    else puts(", before MPI 4");
    MPI_Win_free(&window);
    MPI_Finalize();
    return 0;
}
