/* Rank 1 makes the mistake that the argument names, under the default error handler. */
#include "../mpi/check.h"
#include <string.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    CHECK(argc == 2);
    int wrong = rank_in(MPI_COMM_WORLD) == 1, code;
    MPI_Comm comm, stale;
    if (strcmp(argv[1], "freed") == 0) {
        MPI_Comm_dup(MPI_COMM_WORLD, &comm);
        stale = comm;
        MPI_Comm_free(&comm);
        if (wrong) size_of(stale);
    } else if (strcmp(argv[1], "colour") == 0) {
        MPI_Comm_split(MPI_COMM_WORLD, wrong ? -7 : 0, 0, &comm);
    } else if (strcmp(argv[1], "twice") == 0 && wrong) {
        MPI_Group world, group;
        MPI_Comm_group(MPI_COMM_WORLD, &world);
        MPI_Group_incl(world, 4, (int[]){0, 2, 3, 2}, &group);
    } else if (strcmp(argv[1], "grids") == 0) {
        MPI_Cart_create(MPI_COMM_WORLD, 2, wrong ? (int[]){4, 1} : (int[]){2, 2}, (int[]){0, 0}, 0,
                        &comm);
    } else if (strcmp(argv[1], "raise") == 0 && wrong) {
        MPI_Add_error_code(MPI_ERR_OTHER, &code);
        MPI_Add_error_string(code, "the mesh is tangled");
        MPI_Comm_call_errhandler(MPI_COMM_WORLD, code);
    } else if (strcmp(argv[1], "spawn") == 0 && wrong) {
        MPI_Comm_spawn("true", MPI_ARGV_NULL, 1, MPI_INFO_NULL, 0, MPI_COMM_SELF, &comm, &code);
    }
    MPI_Finalize();
    return 0;
}
