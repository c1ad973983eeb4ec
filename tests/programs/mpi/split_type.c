/* MPI_Comm_split_type follows the simulated machine: nodes of 2 sockets of 3 cores.
 * test-simulated-only: it checks the simulated hierarchy
 * test-ranks: 16
 * test-flags: -xsim-mn ring+star:size=2+star:size=3 */
#include "membership.h"

static int me;

static Members block_of(int length) {
    Members members = stepping(me / length * length, 1);
    if (members.count > length) members.count = length;
    return members;
}

#if MPI_VERSION >= 4
static void guided(const char *resource, int length) {
    MPI_Info info;
    MPI_Comm comm;
    Members expected = length ? block_of(length) : (Members){0};
    MPI_Info_create(&info);
    MPI_Info_set(info, "mpi_hw_resource_type", resource);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_HW_GUIDED, 0, info, &comm);
    MPI_Info_free(&info);
    check_and_free(comm, &expected);
}

static void unguided(void) {
    const int lengths[] = {6, 3, 1, 0};
    MPI_Comm comm = MPI_COMM_WORLD;
    for (int level = 0; level < 4; level++) {
        Members expected = lengths[level] ? block_of(lengths[level]) : (Members){0};
        /* The last rank is alone in its socket, so its descent is shorter. */
        if (size_of(comm) == 1) expected.count = 0;
        MPI_Comm_split_type(comm, MPI_COMM_TYPE_HW_UNGUIDED, 0, MPI_INFO_NULL, &comm);
        check_comm(comm, &expected);
        if (comm == MPI_COMM_NULL) return;
    }
}
#endif

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    me = rank_in(MPI_COMM_WORLD);
    MPI_Comm comm;
    Members node = block_of(6), even = {0};
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &comm);
    check_and_free(comm, &node);

    for (int i = node.count - 1; i >= 0; i--)
        if (node.ranks[i] % 2 == 0) append(&even, node.ranks[i]);
    int type = me % 2 ? MPI_UNDEFINED : MPI_COMM_TYPE_SHARED;
    MPI_Comm_split_type(MPI_COMM_WORLD, type, -me, MPI_INFO_NULL, &comm);
    check_and_free(comm, &even);
#if MPI_VERSION >= 4
    guided("mpi_shared_memory", 6);
    guided("Socket", 3);
    guided("level1", 3);
    guided("core", 1);
    guided("level3", 0);
    guided("gpu", 0);
    unguided();
#endif
    MPI_Finalize();
    return 0;
}
