/* The constructors and group operations that every rank of a large run repeats. Work or memory in
 * proportion to the square of the rank count would not finish. The argument picks one of them. */
#include "../mpi/check.h"
#include <string.h>

static int me, size;

static void pass_around(MPI_Comm comm) {
    int rank = rank_in(comm), count = size_of(comm), previous = (rank + count - 1) % count, got;
    MPI_Sendrecv(&rank, 1, MPI_INT, (rank + 1) % count, 0, &got, 1, MPI_INT, previous, 0, comm,
                 MPI_STATUS_IGNORE);
    CHECK(got == previous);
}

static void duplicate(void) {
    MPI_Comm comm;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    CHECK(rank_in(comm) == me && size_of(comm) == size);
    pass_around(comm);
    MPI_Comm_free(&comm);
}

/* A permutation without regular runs, when the size is a power of two. */
static int shuffled(int rank) { return (int)((rank ^ rank >> 3) * 40503u % (unsigned)size); }

static void split(void) {
    MPI_Comm comm;
    MPI_Comm_split(MPI_COMM_WORLD, shuffled(me) % 2, shuffled(me), &comm);
    CHECK(rank_in(comm) == shuffled(me) / 2 && size_of(comm) == size / 2);
    pass_around(comm);

    MPI_Group world, half, rest, others;
    int count, relation;
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Comm_group(comm, &half);
    MPI_Group_difference(world, half, &rest);
    MPI_Group_compare(half, rest, &relation);
    MPI_Group_size(rest, &count);
    CHECK(relation == MPI_UNEQUAL && count == size / 2);
    MPI_Group_excl(world, 1, &me, &others);
    MPI_Group_size(others, &count);
    CHECK(count == size - 1);
    MPI_Group_free(&others);
    MPI_Group_free(&rest);
    MPI_Group_free(&half);
    MPI_Group_free(&world);
    MPI_Comm_free(&comm);
}

static void grid(void) {
    int dims[3] = {0}, at[3];
    MPI_Comm whole, plane;
    MPI_Dims_create(size, 3, dims);
    MPI_Cart_create(MPI_COMM_WORLD, 3, dims, (int[]){1, 1, 1}, 1, &whole);
    MPI_Cart_coords(whole, me, 3, at);
    MPI_Cart_sub(whole, (int[]){1, 0, 1}, &plane);
    CHECK(rank_in(plane) == at[0] * dims[2] + at[2]);
    pass_around(plane);
    MPI_Comm_free(&plane);
    MPI_Comm_free(&whole);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    me = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    CHECK(argc == 2);
    if (strcmp(argv[1], "ring") == 0) pass_around(MPI_COMM_WORLD);
    else if (strcmp(argv[1], "dup") == 0) duplicate();
    else if (strcmp(argv[1], "split") == 0) split();
    else if (strcmp(argv[1], "cart") == 0) grid();
    else CHECK(!"the argument is ring, dup, split or cart");
    MPI_Finalize();
    return 0;
}
