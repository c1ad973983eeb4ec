/* Transfers that are larger than the library's staging buffer, with gaps on both sides, and a view
   whose longs shrink in external32. */
#include "../mpi/check.h"

enum { BLOCKS = 100000, RUN = 3, COUNT = BLOCKS * RUN };

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), count;
    long *data = calloc(2 * COUNT + 2, sizeof *data);
    MPI_Datatype slice, spaced;
    MPI_File file;
    MPI_Status status;
    MPI_Offset bytes;
    MPI_Type_create_subarray(1, (int[]){RUN * size}, (int[]){RUN}, (int[]){RUN * rank}, MPI_ORDER_C,
                             MPI_LONG, &slice);
    MPI_Type_create_resized(MPI_LONG, 0, 2 * sizeof(long), &spaced);
    MPI_Type_commit(&slice);
    MPI_Type_commit(&spaced);
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    MPI_File_open(MPI_COMM_WORLD, "data", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);

    for (int width = 4; width <= 8; width += 4) {
        MPI_File_set_view(file, 0, MPI_LONG, slice, width == 4 ? "external32" : "native",
                          MPI_INFO_NULL);
        for (int i = 0; i < COUNT; i++)
            data[2 * i] = rank - i;
        MPI_File_write_all(file, data, COUNT, spaced, MPI_STATUS_IGNORE);
        MPI_File_get_size(file, &bytes);
        CHECK(bytes == COUNT * size * width);
        MPI_File_read_at_all(file, 0, data + 1, COUNT + 1, spaced, &status);
        MPI_Get_count(&status, spaced, &count);
        CHECK(count == COUNT);
        for (int i = 0; i <= COUNT; i++)
            CHECK(data[2 * i + 1] == data[2 * i]);
    }

    MPI_File_set_view(file, 0, MPI_LONG, MPI_LONG, "external32", MPI_INFO_NULL);
    MPI_File_set_errhandler(file, MPI_ERRORS_RETURN);
    data[0] = 1L << 31;
    CHECK_ERROR(MPI_File_write(file, data, 1, MPI_LONG, &status), MPI_ERR_CONVERSION);
    MPI_File_close(&file);
    return MPI_Finalize();
}
