/* Ranks write interleaved parts of one file through views, in every style of call.
   test-ranks: 1 4 7 */
#include "check.h"
#include <string.h>

enum { HEADER = 12, STYLES = 10, EACH = 6, MOST_RANKS = 7 };

static int count_of(const MPI_Status *status) {
    int count;
    MPI_Get_count(status, MPI_INT, &count);
    return count;
}

static MPI_Offset position_of(MPI_File file) {
    MPI_Offset position;
    MPI_File_get_position(file, &position);
    return position;
}

/* One item of `type` at the `style`th place of the view. Styles below 5 use the file pointer. */
#define TRANSFER(verb)                                                                             \
    static void verb##_in_style(MPI_File file, int style, int *data, MPI_Datatype type) {          \
        MPI_Offset at = style * EACH;                                                              \
        MPI_Request request;                                                                       \
        MPI_Status status;                                                                         \
        switch (style) {                                                                           \
        case 0: MPI_File_##verb(file, data, 1, type, &status); break;                              \
        case 1: MPI_File_##verb##_all(file, data, 1, type, &status); break;                        \
        case 2: MPI_File_i##verb(file, data, 1, type, &request); break;                            \
        case 3: MPI_File_i##verb##_all(file, data, 1, type, &request); break;                      \
        case 4: MPI_File_##verb##_all_begin(file, data, 1, type); break;                           \
        case 5: MPI_File_##verb##_at(file, at, data, 1, type, &status); break;                     \
        case 6: MPI_File_##verb##_at_all(file, at, data, 1, type, &status); break;                 \
        case 7: MPI_File_i##verb##_at(file, at, data, 1, type, &request); break;                   \
        case 8: MPI_File_i##verb##_at_all(file, at, data, 1, type, &request); break;               \
        case 9: MPI_File_##verb##_at_all_begin(file, at, data, 1, type); break;                    \
        }                                                                                          \
        if (style % 5 == 2 || style % 5 == 3)                                                      \
            MPI_Wait(&request, &status);                                                           \
        else if (style == 4)                                                                       \
            MPI_File_##verb##_all_end(file, data, &status);                                        \
        else if (style == 9)                                                                       \
            MPI_File_##verb##_at_all_end(file, data, &status);                                     \
        else                                                                                       \
            CHECK(count_of(&status) == EACH);                                                      \
    }

TRANSFER(write)
TRANSFER(read)

static void settle(MPI_File file) {
    MPI_File_sync(file);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_File_sync(file);
}

static void interleave(MPI_File file, int rank, int size) {
    MPI_Datatype pairs, every_other, etype, filetype;
    MPI_Type_create_subarray(1, (int[]){2 * size}, (int[]){2}, (int[]){2 * rank}, MPI_ORDER_C,
                             MPI_INT, &pairs);
    MPI_Type_vector(EACH, 1, 2, MPI_INT, &every_other);
    MPI_Type_commit(&pairs);
    MPI_Type_commit(&every_other);
    MPI_File_set_view(file, HEADER, MPI_INT, pairs, "native", MPI_INFO_NULL);
    MPI_Type_free(&pairs);

    /* Each integer in the file is its own index. */
    int data[STYLES][2 * EACH] = {{0}}, back[STYLES][2 * EACH] = {{0}};
    for (int style = 0; style < STYLES; style++) {
        for (int i = 0; i < EACH; i++)
            data[style][2 * i] = (style * EACH + i) / 2 * 2 * size + 2 * rank + i % 2;
        write_in_style(file, style, data[style], every_other);
        settle(file);
    }
    MPI_File_seek(file, -5 * EACH, MPI_SEEK_CUR);
    CHECK(position_of(file) == 0);
    for (int style = 0; style < STYLES; style++)
        read_in_style(file, style, back[style], every_other);
    CHECK(memcmp(data, back, sizeof data) == 0);

    MPI_Offset offset;
    char representation[MPI_MAX_DATAREP_STRING];
    MPI_File_seek(file, -1, MPI_SEEK_END);
    CHECK(is_real_open_mpi() || position_of(file) == STYLES * EACH - 1);
    MPI_File_get_byte_offset(file, 3, &offset);
    CHECK(offset == HEADER + 4 * (2 * size + 2 * rank + 1));
    MPI_File_get_view(file, &offset, &etype, &filetype, representation);
    CHECK(offset == HEADER && etype == MPI_INT && !strcmp(representation, "native"));
    MPI_Type_free(&filetype);
}

static void read_whole(MPI_File file, int size) {
    static int whole[STYLES * EACH * MOST_RANKS + 5];
    int length = STYLES * EACH * size;
    MPI_Status status;
    MPI_File_set_view(file, 0, MPI_BYTE, MPI_BYTE, "native", MPI_INFO_NULL);
    MPI_File_read_at(file, HEADER, whole, length + 5, MPI_INT, &status);
    CHECK(count_of(&status) == length);
    for (int i = 0; i < length; i++)
        CHECK(whole[i] == i);
}

static void resize(MPI_File file) {
    MPI_Offset size;
    settle(file);
    MPI_File_set_size(file, 20);
    MPI_File_preallocate(file, 10);
    settle(file);
    MPI_File_get_size(file, &size);
    CHECK(size == 20);
    settle(file);
    MPI_File_preallocate(file, 5000);
    settle(file);
    MPI_File_get_size(file, &size);
    CHECK(size == 5000);
    settle(file);
}

static void portable(MPI_File file, int rank) {
    int number = 0x01020300 + rank, back;
    unsigned char bytes[4];
    MPI_File_set_view(file, 0, MPI_INT, MPI_INT, "external32", MPI_INFO_NULL);
    MPI_File_write_at(file, rank, &number, 1, MPI_INT, MPI_STATUS_IGNORE);
    MPI_File_read_at(file, rank, &back, 1, MPI_INT, MPI_STATUS_IGNORE);
    MPI_File_set_view(file, 4 * rank, MPI_BYTE, MPI_BYTE, "native", MPI_INFO_NULL);
    MPI_File_read(file, bytes, 4, MPI_BYTE, MPI_STATUS_IGNORE);
    CHECK(back == number && bytes[0] == 1 && bytes[3] == rank);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    MPI_File file;
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    MPI_File_open(MPI_COMM_WORLD, "data", MPI_MODE_CREATE | MPI_MODE_EXCL | MPI_MODE_RDWR,
                  MPI_INFO_NULL, &file);
    interleave(file, rank, size);
    read_whole(file, size);
    resize(file);
    portable(file, rank);
    MPI_File_close(&file);
    return MPI_Finalize();
}
