/* Null outputs and handles of the wrong kind are errors; then the run is stopped by a call that is left out. */
#include <assert.h>
#include <mpi.h>
#include <stddef.h>

static int class_of(int code) {
    int class;
    MPI_Error_class(code, &class);
    return class;
}

int main(int argc, char **argv) {
    int size;
    char port[MPI_MAX_PORT_NAME];
    MPI_Group group;
    MPI_Init(&argc, &argv);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    MPI_Comm_group(MPI_COMM_WORLD, &group);
    assert(class_of(MPI_Comm_size(MPI_COMM_WORLD, NULL)) == MPI_ERR_ARG);
    assert(class_of(MPI_Comm_free(NULL)) == MPI_ERR_ARG);
    assert(class_of(MPI_Comm_set_name(MPI_COMM_WORLD, NULL)) == MPI_ERR_ARG);
    assert(class_of(MPI_Comm_size((MPI_Comm)group, &size)) == MPI_ERR_COMM);
    assert(class_of(MPI_Comm_size((MPI_Comm)0, &size)) == MPI_ERR_COMM);
    assert(class_of(MPI_Type_size((MPI_Datatype)MPI_SUM, &size)) == MPI_ERR_TYPE);
    MPI_Open_port(MPI_INFO_NULL, port);
    MPI_Finalize();
    return 0;
}
