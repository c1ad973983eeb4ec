/* MPI 4's `_c` forms, and what the plain forms say about sizes that an int cannot hold.
 * test-ranks: 3 */
#include <assert.h>
#include <mpi.h>

static void sizes_past_an_int(void) {
    MPI_Datatype huge;
    MPI_Status status;
    MPI_Count wide;
    int narrow;
    MPI_Type_contiguous(1 << 30, MPI_DOUBLE, &huge);
    MPI_Type_size(huge, &narrow);
    MPI_Type_size_x(huge, &wide);
    assert(narrow == MPI_UNDEFINED && wide == 8LL << 30);
    MPI_Status_set_cancelled(&status, 1);
    MPI_Status_set_elements_x(&status, MPI_BYTE, wide + 3);
    MPI_Get_count(&status, MPI_BYTE, &narrow);
    MPI_Get_elements_x(&status, MPI_BYTE, &wide);
    assert(narrow == MPI_UNDEFINED && wide == (8LL << 30) + 3);
    MPI_Test_cancelled(&status, &narrow);
    assert(narrow);
    MPI_Type_free(&huge);
}

#if MPI_VERSION >= 4
static void add(void *in, void *inout, MPI_Count *length, MPI_Datatype *type) {
    assert(*type == MPI_INT);
    for (MPI_Count i = 0; i < *length; i++)
        ((int *)inout)[i] += ((int *)in)[i];
}

static void large_forms(void) {
    int rank, got[5] = {0};
    MPI_Count count, counts[] = {1, 1, 1};
    MPI_Aint places[] = {4, 2, 0};
    MPI_Status status;
    MPI_Op op;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Sendrecv_c(&rank, 1, MPI_INT, (rank + 1) % 3, 0, got, 5, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &status);
    MPI_Get_count_c(&status, MPI_INT, &count);
    assert(count == 1 && got[0] == (rank + 2) % 3);
    MPI_Allgatherv_c(&rank, 1, MPI_INT, got, counts, places, MPI_INT, MPI_COMM_WORLD);
    assert(got[0] == 2 && got[2] == 1 && got[4] == 0);
    MPI_Op_create_c(add, 1, &op);
    MPI_Allreduce_c(MPI_IN_PLACE, got, 5, MPI_INT, op, MPI_COMM_WORLD);
    assert(got[0] == 6 && got[2] == 3);
    MPI_Op_free(&op);

    MPI_Datatype type, inner;
    MPI_Count integers, addresses, larges, types;
    int combiner;
    MPI_Type_contiguous_c(5000000000, MPI_CHAR, &type);
    MPI_Type_size_c(type, &count);
    assert(count == 5000000000);
    MPI_Type_get_envelope_c(type, &integers, &addresses, &larges, &types, &combiner);
    assert(integers == 0 && larges == 1 && types == 1 && combiner == MPI_COMBINER_CONTIGUOUS);
    MPI_Type_get_contents_c(type, 0, 0, 1, 1, got, places, counts, &inner);
    assert(counts[0] == 5000000000 && inner == MPI_CHAR);
    MPI_Type_free(&type);
}
#endif

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    sizes_past_an_int();
#if MPI_VERSION >= 4
    large_forms();
#endif
    MPI_Finalize();
    return 0;
}
