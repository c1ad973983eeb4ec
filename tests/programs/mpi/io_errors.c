/* The error classes and handlers of files, and what an open file remembers.
   test-ranks: 3 */
#include "check.h"
#include <string.h>
#include <unistd.h>

static int handled;

static void remember(MPI_File *file, int *code, ...) {
    (void)file;
    handled = class_of(*code);
}

static int open_all(const char *name, int mode, MPI_File *file) {
    return MPI_File_open(MPI_COMM_WORLD, name, mode, MPI_INFO_NULL, file);
}

static void refuse_view(MPI_File file, int first, int second) {
    MPI_Datatype blocks;
    MPI_Type_create_indexed_block(2, 2, (int[]){first, second}, MPI_INT, &blocks);
    MPI_Type_commit(&blocks);
    CHECK_ERROR(MPI_File_set_view(file, 0, MPI_INT, blocks, "native", MPI_INFO_NULL), MPI_ERR_IO);
    MPI_Type_free(&blocks);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_File file;
    int data = 0, mode, result, found;
    CHECK_ERROR(open_all("absent", MPI_MODE_RDONLY, &file), MPI_ERR_NO_SUCH_FILE);
    CHECK_ERROR(open_all("new", MPI_MODE_RDONLY | MPI_MODE_CREATE, &file), MPI_ERR_AMODE);
    CHECK_ERROR(open_all("new", MPI_MODE_CREATE, &file), MPI_ERR_AMODE);
    CHECK_ERROR(MPI_File_delete("absent", MPI_INFO_NULL), MPI_ERR_NO_SUCH_FILE);

    MPI_Errhandler handler;
    MPI_File_create_errhandler(remember, &handler);

    MPI_Info hints;
    MPI_Group group, world;
    char value[16];
    MPI_Info_create(&hints);
    MPI_Info_set(hints, "cb_buffer_size", "65536");
    MPI_File_open(MPI_COMM_WORLD, "new", MPI_MODE_CREATE | MPI_MODE_WRONLY, hints, &file);
    MPI_File_set_errhandler(file, handler);
    MPI_Info_free(&hints);
    MPI_File_get_info(file, &hints);
    MPI_Info_get(hints, "cb_buffer_size", sizeof value - 1, value, &found);
    MPI_File_get_amode(file, &mode);
    MPI_File_get_group(file, &group);
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Group_compare(group, world, &result);
    CHECK(found && !strcmp(value, "65536") && !handled);
    CHECK(mode == (MPI_MODE_CREATE | MPI_MODE_WRONLY) && result == MPI_IDENT);

    CHECK_ERROR(MPI_File_read(file, &data, 1, MPI_INT, MPI_STATUS_IGNORE), MPI_ERR_ACCESS);
    CHECK(handled == MPI_ERR_ACCESS);
    CHECK_ERROR(MPI_File_set_view(file, 0, MPI_INT, MPI_INT, "odd", MPI_INFO_NULL),
                MPI_ERR_UNSUPPORTED_DATAREP);
    if (!is_real_open_mpi()) {
        CHECK_ERROR(MPI_File_seek(file, -1, MPI_SEEK_SET), MPI_ERR_ARG);
        refuse_view(file, -1, 4);
        refuse_view(file, 4, 0);
        refuse_view(file, 0, 1);
    }
    MPI_File_call_errhandler(file, MPI_ERR_OTHER);
    CHECK(handled == MPI_ERR_OTHER);
    MPI_File_close(&file);

    MPI_File_set_errhandler(MPI_FILE_NULL, handler);
    CHECK_ERROR(open_all("new", MPI_MODE_CREATE | MPI_MODE_EXCL | MPI_MODE_RDWR, &file),
                MPI_ERR_FILE_EXISTS);
    CHECK(handled == MPI_ERR_FILE_EXISTS);
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_RETURN);
    open_all("new", MPI_MODE_RDONLY | MPI_MODE_DELETE_ON_CLOSE, &file);
    CHECK_ERROR(MPI_File_write(file, &data, 1, MPI_INT, MPI_STATUS_IGNORE), MPI_ERR_READ_ONLY);
    MPI_File_close(&file);
    MPI_Barrier(MPI_COMM_WORLD);
    CHECK(file == MPI_FILE_NULL && access("new", F_OK) != 0);
    return MPI_Finalize();
}
