/* The C half of mixed.f90. */
#include <assert.h>
#include <mpi.h>

void start_in_c_(MPI_Fint *comm, MPI_Fint *integer, MPI_Fint *pair, MPI_Fint *request) {
    static int sent[] = {3, 4};
    MPI_Datatype type;
    MPI_Request sending;
    assert(MPI_Type_f2c(*integer) == MPI_INTEGER);
    MPI_Type_contiguous(2, MPI_INTEGER, &type);
    MPI_Type_commit(&type);
    MPI_Isend(sent, 1, type, 0, 6, MPI_Comm_f2c(*comm), &sending);
    *pair = MPI_Type_c2f(type);
    *request = MPI_Request_c2f(sending);
    assert(MPI_File_f2c(MPI_File_c2f(MPI_FILE_NULL)) == MPI_FILE_NULL);
}

void status_in_c_(MPI_Fint *fortran, MPI_Fint *ignored) {
    MPI_Status status;
    int count;
    assert(ignored == MPI_F_STATUS_IGNORE);
    MPI_Status_f2c(fortran, &status);
    MPI_Get_count(&status, MPI_INTEGER, &count);
    assert(count == 2 && status.MPI_TAG == 6);
    status.MPI_TAG++;
    MPI_Status_c2f(&status, fortran);
}

void attribute_in_c_(MPI_Fint *comm, MPI_Fint *key) {
    MPI_Aint *value;
    int found;
    MPI_Comm_get_attr(MPI_Comm_f2c(*comm), *key, &value, &found);
    assert(found && *value == 5000000000);
    MPI_Comm_set_attr(MPI_Comm_f2c(*comm), *key, (void *)17);
}

static int profiled;

int MPI_Recv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status) {
    profiled++;
    return PMPI_Recv(buffer, count, type, from, tag, comm, status);
}

int MPI_Waitany(int count, MPI_Request requests[], int *index, MPI_Status *status) {
    int code = PMPI_Waitany(count, requests, index, status);
    profiled += *index == 0;
    return code;
}

int MPI_Finalize(void) {
    profiled++;
    return PMPI_Finalize();
}

/* MPICH's Fortran goes through the C names, and profiling libraries rely on it. Open MPI's does not. */
void profile_in_c_(void) {
#ifdef MPICH
    assert(profiled == 3);
#else
    assert(profiled == 0);
#endif
}
