/* Prints how many nanoseconds one call takes rank 0.
   Usage: processor NAME [gaps], on 1,000 doubles that lie in one run, or with gaps in 250. */
#include "../mpi/check.h"
#include <unistd.h>

enum { COUNT = 1000, RUN = 4 };
#define IF_NAMED(name, call) if (strcmp(argv[1], name) == 0) call

static double from[2 * COUNT], to[2 * COUNT], attached[2 * COUNT];

static void wait_a_millisecond(void *in, void *inout, int *count, MPI_Datatype *type) {
    (void)in, (void)inout, (void)count, (void)type;
    usleep(1000);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm all = MPI_COMM_WORLD;
    MPI_Datatype type;
    MPI_Op slow;
    MPI_Op_create(wait_a_millisecond, 1, &slow);
    MPI_Type_vector(COUNT / RUN, RUN, argc > 2 ? 2 * RUN : RUN, MPI_DOUBLE, &type);
    MPI_Type_commit(&type);
    MPI_Buffer_attach(attached, sizeof attached);
    int position = 0, other = size_of(all) - 1 - rank_in(all);
    double start = MPI_Wtime();
    IF_NAMED("pack", MPI_Pack(from, 1, type, to, sizeof to, &position, all));
    IF_NAMED("unpack", MPI_Unpack(from, sizeof from, &position, to, 1, type, all));
    IF_NAMED("reduce_local", MPI_Reduce_local(from, to, COUNT, MPI_DOUBLE, MPI_SUM));
    IF_NAMED("user_allreduce", MPI_Allreduce(MPI_IN_PLACE, to, COUNT, MPI_DOUBLE, slow, all));
    IF_NAMED("sendrecv", MPI_Sendrecv(from, 1, type, other, 0, to, 1, type, other, 0, all, MPI_STATUS_IGNORE));
    IF_NAMED("alltoall", MPI_Alltoall(from, 1, type, to, 1, type, all));
    IF_NAMED("replace", MPI_Sendrecv_replace(to, 1, type, other, 0, other, 0, all, MPI_STATUS_IGNORE));
    IF_NAMED("bsend", MPI_Bsend(from, 1, type, other, 0, all));
    if (rank_in(all) == 0) printf("%.0f\n", (MPI_Wtime() - start) * 1e9);
    IF_NAMED("bsend", MPI_Recv(to, 1, type, other, 0, all, MPI_STATUS_IGNORE));
    return MPI_Finalize();
}
