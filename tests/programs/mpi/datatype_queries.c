/* Bounds, decoding, names, attributes, huge types, external32 and errors.
   test-ranks: 1 */
#include "check.h"
#include <string.h>

static int has_bounds(MPI_Datatype type, MPI_Count lower, MPI_Count extent) {
    MPI_Count its_lower, its_extent;
    MPI_Type_get_extent_x(type, &its_lower, &its_extent);
    return its_lower == lower && its_extent == extent;
}

static void bounds(void) {
    MPI_Datatype padded, backwards, three, empty;
    MPI_Type_create_struct(2, (int[]){1, 1}, (MPI_Aint[]){0, 8},
                           (MPI_Datatype[]){MPI_DOUBLE, MPI_CHAR}, &padded);
    CHECK(has_bounds(padded, 0, 16));
    MPI_Type_create_resized(MPI_INT, 6, -9, &backwards);
    MPI_Type_contiguous(3, backwards, &three);
    CHECK(has_bounds(three, -12, 9));
    MPI_Type_vector(0, 3, 5, MPI_INT, &empty);
    CHECK(has_bounds(empty, 0, 0));
    CHECK(has_bounds(MPI_SHORT_INT, 0, 8) && has_bounds(MPI_LONG_DOUBLE_INT, 0, 32));

    /* MPICH departs from the standard in the last two, and programs built for it may rely on that. */
    MPI_Datatype narrow, alone, holder, skewed;
    MPI_Type_create_resized(MPI_DOUBLE, 0, 12, &narrow);
    MPI_Type_create_struct(1, (int[]){1}, (MPI_Aint[]){0}, &narrow, &alone);
    MPI_Type_create_struct(2, (int[]){1, 1}, (MPI_Aint[]){0, 16},
                           (MPI_Datatype[]){narrow, MPI_CHAR}, &holder);
    MPI_Type_create_hvector(3, 1, 5, MPI_INT, &skewed);
#ifdef I_MPI_VERSION
    CHECK(has_bounds(alone, 0, 16));
#else
    CHECK(has_bounds(alone, 0, 12));
#endif
#ifdef MPICH
    MPI_Datatype marked;
    MPI_Aint upper;
    MPI_Type_struct(3, (int[]){1, 1, 1}, (MPI_Aint[]){-3, 0, 6},
                    (MPI_Datatype[]){MPI_LB, MPI_INT, MPI_UB}, &marked);
    MPI_Type_ub(marked, &upper);
    CHECK(has_bounds(marked, -3, 9) && upper == 6);
    CHECK(has_bounds(holder, 0, 24) && has_bounds(skewed, 0, 14));
    MPI_Bcast(NULL, 0, MPI_DATATYPE_NULL, 0, MPI_COMM_WORLD);
#else
    CHECK(has_bounds(holder, 0, 12) && has_bounds(skewed, 0, 16));
#endif
}

static void decoding(void) {
    MPI_Datatype column, blocks, inner;
    int integers[8], counts[3], combiner;
    MPI_Aint addresses[2];
    MPI_Type_vector(4, 1, 5, MPI_FLOAT, &column);
    MPI_Type_create_hindexed(2, (int[]){1, 3}, (MPI_Aint[]){800, 0}, column, &blocks);
    MPI_Type_free(&column);
    CHECK(column == MPI_DATATYPE_NULL);

    MPI_Type_get_envelope(blocks, &counts[0], &counts[1], &counts[2], &combiner);
    CHECK(combiner == MPI_COMBINER_HINDEXED && !memcmp(counts, (int[]){3, 2, 1}, sizeof counts));
    MPI_Type_get_contents(blocks, 3, 2, 1, integers, addresses, &column);
    CHECK(!memcmp(integers, (int[]){2, 1, 3}, 3 * sizeof(int)) && addresses[0] == 800);
    MPI_Type_free(&blocks);
    MPI_Type_get_contents(column, 3, 0, 1, integers, addresses, &inner);
    CHECK(!memcmp(integers, (int[]){4, 1, 5}, 3 * sizeof(int)) && inner == MPI_FLOAT);
    MPI_Type_free(&column);
#if MPI_VERSION >= 4
    MPI_Count lengths[4], large[3];
    MPI_Type_create_hvector_c(1LL << 33, 2, 24, MPI_INT, &column);
    MPI_Type_get_envelope_c(column, lengths, lengths + 1, lengths + 2, lengths + 3, &combiner);
    CHECK(!memcmp(lengths, (MPI_Count[]){0, 0, 3, 1}, sizeof lengths));
    MPI_Type_get_contents_c(column, 0, 0, 3, 1, integers, addresses, large, &inner);
    CHECK(!memcmp(large, (MPI_Count[]){1LL << 33, 2, 24}, sizeof large));
#endif
}

static int deletions;

static int count_deletion(MPI_Datatype type, int key, void *value, void *extra) {
    (void)type, (void)key, (void)extra;
    deletions += value == &deletions;
    return MPI_SUCCESS;
}

static void labels(void) {
    MPI_Datatype pair, copy;
    char name[MPI_MAX_OBJECT_NAME];
    int length, key, found, *value;
    MPI_Type_get_name(MPI_DOUBLE_INT, name, &length);
    CHECK(!strcmp(name, "MPI_DOUBLE_INT") && length == 14);
    MPI_Type_contiguous(2, MPI_INT, &pair);
    MPI_Type_set_name(pair, "pair");
    MPI_Type_get_name(pair, name, &length);
    CHECK(!strcmp(name, "pair"));

    MPI_Type_create_keyval(MPI_TYPE_DUP_FN, count_deletion, &key, NULL);
    MPI_Type_set_attr(pair, key, &deletions);
    MPI_Type_dup(pair, &copy);
    MPI_Type_get_attr(copy, key, &value, &found);
    CHECK(found && value == &deletions);
    MPI_Type_free(&copy);
    MPI_Type_free(&pair);
    CHECK(deletions == 2);

    MPI_Type_contiguous(3, MPI_INT, &pair);
    MPI_Type_get_name(pair, name, &length);
    MPI_Type_get_attr(pair, key, &value, &found);
    CHECK(length == 0 && !found);
}

/* Written out, this type would not fit in any memory. */
static void huge_type(void) {
    MPI_Datatype row, plane;
    MPI_Count size, elements;
    MPI_Status status;
    int narrow;
    MPI_Type_vector(1 << 24, 1, 2, MPI_INT, &row);
    MPI_Type_vector(1 << 24, 1, 2, row, &plane);
    MPI_Type_commit(&plane);
    MPI_Type_size_x(plane, &size);
    MPI_Type_size(plane, &narrow);
    CHECK(size == 1LL << 50 && narrow == MPI_UNDEFINED);
    MPI_Status_set_elements_x(&status, MPI_INT, (1LL << 40) + 3);
    MPI_Get_elements_x(&status, plane, &elements);
    MPI_Get_elements(&status, plane, &narrow);
    CHECK(is_real_open_mpi() || (elements == (1LL << 40) + 3 && narrow == MPI_UNDEFINED));

    MPI_Type_commit(&row);
#if defined MPICH && MPI_VERSION < 5
    MPI_Status_set_elements(&status, row, 2);
#else
    MPI_Status_set_elements(&status, row, 2 << 24);
#endif
    MPI_Get_count(&status, row, &narrow);
    CHECK(narrow == 2);
}

static void external32(void) {
    long longs[2] = {-2, 258}, longs_back[2];
    long double third = 1.0L / 3, third_back;
    struct Record {
        short tag;
        int number;
        double real;
    } records[2] = {{0x0102, -2, 1.0}, {3, 4, -2.0}}, back[2] = {{0}};
    const unsigned char first[] = {1, 2, 0xff, 0xff, 0xff, 0xfe, 0x3f, 0xf0, 0, 0, 0, 0, 0, 0};
    unsigned char bytes[64];
    MPI_Aint size, position = 0;
    MPI_Pack_external("external32", &records[0].number, 1, MPI_INT, bytes, 4, &position);
    CHECK(position == 4 && !memcmp(bytes, first + 2, 4));
    /* MPICH 4.0 crashes on what follows. */
    if (!is_simulated())
        return;

    position = 0;
    MPI_Pack_external("external32", longs, 2, MPI_LONG, bytes, sizeof bytes, &position);
    MPI_Pack_external("external32", &third, 1, MPI_LONG_DOUBLE, bytes, sizeof bytes, &position);
    CHECK(position == 24 && !memcmp(bytes, "\xff\xff\xff\xfe\0\0\1\2\x3f\xfd\x55\x55", 12));
    position = 0;
    MPI_Unpack_external("external32", bytes, 24, &position, longs_back, 2, MPI_LONG);
    MPI_Unpack_external("external32", bytes, 24, &position, &third_back, 1, MPI_LONG_DOUBLE);
    CHECK(longs_back[0] == -2 && longs_back[1] == 258 && third_back == third);

    MPI_Datatype record;
    position = 0;
    MPI_Type_create_struct(3, (int[]){1, 1, 1}, (MPI_Aint[]){0, 4, 8},
                           (MPI_Datatype[]){MPI_SHORT, MPI_INT, MPI_DOUBLE}, &record);
    MPI_Type_commit(&record);
    MPI_Pack_external_size("external32", 2, record, &size);
    MPI_Pack_external("external32", records, 2, record, bytes, sizeof bytes, &position);
    CHECK(size == 28 && position == 28 && !memcmp(bytes, first, sizeof first));
    position = 0;
    MPI_Unpack_external("external32", bytes, size, &position, back, 2, record);
    CHECK(back[0].number == -2 && back[1].tag == 3 && back[1].real == -2.0);
}

static void errors(void) {
    MPI_Datatype type = MPI_INT, uncommitted;
    int data[2] = {0};
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    CHECK_ERROR(MPI_Type_free(&type), MPI_ERR_TYPE);
    CHECK_ERROR(MPI_Type_contiguous(-1, MPI_INT, &type), MPI_ERR_COUNT);
    CHECK_ERROR(MPI_Type_contiguous(1, MPI_DATATYPE_NULL, &type), MPI_ERR_TYPE);
    /* MPICH 4.0 lets a subarray stick out of its array. */
    if (is_simulated())
        CHECK_ERROR(MPI_Type_create_subarray(1, (int[]){4}, (int[]){3}, (int[]){2}, MPI_ORDER_C,
                                             MPI_INT, &type),
                    MPI_ERR_ARG);
    MPI_Type_contiguous(2, MPI_INT, &uncommitted);
    CHECK_ERROR(MPI_Send(data, 1, uncommitted, 0, 0, MPI_COMM_WORLD), MPI_ERR_TYPE);
    CHECK_ERROR(MPI_Send(NULL, 1, MPI_INT, 0, 0, MPI_COMM_WORLD), MPI_ERR_BUFFER);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    bounds();
    decoding();
    labels();
    huge_type();
    external32();
    errors();
    return MPI_Finalize();
}
