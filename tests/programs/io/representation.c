/* A registered representation keeps ints as six digits. MPICH itself refuses conversion functions. */
#include "../mpi/check.h"

enum { DIGITS = 6, EACH = 4 };
static int state;

/* Buffers hold ints, side by side or in every other place. */
static int *element(void *buffer, MPI_Datatype datatype, MPI_Offset position) {
    MPI_Aint lower, extent;
    MPI_Type_get_extent(datatype, &lower, &extent);
    return (int *)((char *)buffer + position * extent);
}

static int write_digits(void *buffer, MPI_Datatype datatype, int count, void *file, MPI_Offset position, void *extra) {
    CHECK(extra == &state);
    for (int i = 0; i < count; i++) {
        char text[16];
        if (sprintf(text, "%0*d", DIGITS, *element(buffer, datatype, position + i)) != DIGITS) return MPI_ERR_OTHER;
        memcpy((char *)file + i * DIGITS, text, DIGITS);
    }
    return MPI_SUCCESS;
}

static int read_digits(void *buffer, MPI_Datatype datatype, int count, void *file, MPI_Offset position, void *extra) {
    CHECK(extra == &state);
    for (int i = 0; i < count; i++) {
        char text[DIGITS + 1] = {0};
        *element(buffer, datatype, position + i) = atoi(memcpy(text, (char *)file + i * DIGITS, DIGITS));
    }
    return MPI_SUCCESS;
}

static int extent_of(MPI_Datatype datatype, MPI_Aint *extent, void *extra) {
    CHECK(extra == &state);
    *extent = datatype == MPI_INT ? DIGITS : 1;
    return MPI_SUCCESS;
}

static void register_both(void) {
    MPI_Datarep_conversion_function *none = MPI_CONVERSION_FN_NULL;
    CHECK_ERROR(MPI_Register_datarep("digits", read_digits, write_digits, extent_of, &state), MPI_SUCCESS);
    CHECK_ERROR(MPI_Register_datarep("copied", none, none, extent_of, &state), MPI_SUCCESS);
    CHECK_ERROR(MPI_Register_datarep("digits", none, none, extent_of, &state), MPI_ERR_DUP_DATAREP);
    CHECK_ERROR(MPI_Register_datarep("native", none, none, extent_of, &state), MPI_ERR_DUP_DATAREP);
    CHECK_ERROR(MPI_Register_datarep("endless", none, none, NULL, &state), MPI_ERR_ARG);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), count;
    int sparse[2 * EACH], all[100], too_long = 1234567;
    char text[MPI_MAX_DATAREP_STRING] = {0};
    MPI_File file;
    MPI_Status status;
    MPI_Request request;
    MPI_Aint extent;
    MPI_Offset displacement;
    MPI_Datatype every_other, dealt, etype, filetype;
    register_both();
    MPI_Type_create_resized(MPI_INT, 0, 2 * sizeof(int), &every_other);
    MPI_Type_vector(EACH, 1, size, MPI_INT, &dealt);
    MPI_Type_commit(&every_other);
    MPI_Type_commit(&dealt);
    MPI_File_open(MPI_COMM_WORLD, "numbers", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);

    CHECK_ERROR(MPI_File_set_view(file, rank * DIGITS, MPI_INT, dealt, "digits", MPI_INFO_NULL), MPI_SUCCESS);
    MPI_File_get_type_extent(file, dealt, &extent);
    CHECK(extent == ((EACH - 1) * size + 1) * DIGITS);
    MPI_File_get_view(file, &displacement, &etype, &filetype, text);
    CHECK(strcmp(text, "digits") == 0);
    for (int i = 0; i < EACH; i++) sparse[2 * i] = 100 + i * size + rank;
    MPI_File_iwrite_all(file, sparse, EACH, every_other, &request);
    CHECK_ERROR(MPI_Wait(&request, &status), MPI_SUCCESS);
    CHECK_ERROR(MPI_File_write(file, &too_long, 1, MPI_INT, &status), MPI_ERR_CONVERSION);

    MPI_File_set_view(file, 0, MPI_INT, MPI_INT, "digits", MPI_INFO_NULL);
    MPI_File_read(file, all, 100, MPI_INT, &status);
    MPI_Get_count(&status, MPI_INT, &count);
    CHECK(count == EACH * size);
    for (int i = 0; i < count; i++) CHECK(all[i] == 100 + i);

    MPI_File_set_view(file, 0, MPI_CHAR, MPI_CHAR, "copied", MPI_INFO_NULL);
    MPI_File_read(file, text, 2 * DIGITS, MPI_CHAR, &status);
    CHECK(strcmp(text, "000100000101") == 0);
    CHECK_ERROR(MPI_File_read(file, all, 1, MPI_INT, &status), MPI_ERR_CONVERSION);
    MPI_File_close(&file);
    return MPI_Finalize();
}
