/* Error handlers of communicators, and the classes, codes and strings that a program adds.
 * test-ranks: 2 */
#include "check.h"
#include <string.h>

static MPI_Comm blamed;
static int reported;

static void record(MPI_Comm *comm, int *code, ...) { blamed = *comm, reported = *code; }

static int was_blamed(MPI_Comm comm, int error_class) {
    int same = blamed == comm && class_of(reported) == error_class;
    blamed = MPI_COMM_NULL;
    return same;
}

static void handlers(void) {
    MPI_Errhandler handler, got;
    MPI_Comm parent, child;
    int value = 0;
    MPI_Comm_dup(MPI_COMM_WORLD, &parent);
    MPI_Comm_get_errhandler(parent, &got);
    CHECK(got == MPI_ERRORS_ARE_FATAL);
    MPI_Errhandler_free(&got);

    MPI_Comm_create_errhandler(record, &handler);
    MPI_Comm_set_errhandler(parent, handler);
    MPI_Comm_get_errhandler(parent, &got);
    CHECK(got == handler);
    MPI_Errhandler_free(&got);
    MPI_Errhandler_free(&handler);
    CHECK(handler == MPI_ERRHANDLER_NULL);
    CHECK_ERROR(MPI_Send(&value, 1, MPI_INT, 99, 0, parent), MPI_ERR_RANK);
    CHECK(was_blamed(parent, MPI_ERR_RANK));

    /* The child inherits the handler, which outlives every other reference to it. */
    MPI_Comm_split(parent, 0, 0, &child);
    MPI_Comm_free(&parent);
    CHECK_ERROR(MPI_Send(&value, 1, MPI_INT, 0, -5, child), MPI_ERR_TAG);
    CHECK(was_blamed(child, MPI_ERR_TAG));
    CHECK(MPI_Comm_call_errhandler(child, MPI_ERR_OTHER) == MPI_SUCCESS);
    CHECK(was_blamed(child, MPI_ERR_OTHER));

    MPI_Comm_set_errhandler(child, MPI_ERRORS_RETURN);
    CHECK_ERROR(MPI_Send(&value, -1, MPI_INT, 0, 0, child), MPI_ERR_COUNT);
    CHECK(blamed == MPI_COMM_NULL);
    MPI_Comm_free(&child);

    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    CHECK_ERROR(MPI_Comm_size(MPI_COMM_NULL, &value), MPI_ERR_COMM);
    parent = MPI_COMM_WORLD;
    CHECK_ERROR(MPI_Comm_free(&parent), MPI_ERR_COMM);
}

static void added_codes(void) {
    char text[MPI_MAX_ERROR_STRING];
    int error_class, code, length, found, *last;
    MPI_Add_error_class(&error_class);
    MPI_Add_error_code(error_class, &code);
    CHECK(error_class > MPI_ERR_LASTCODE && code != error_class);
    CHECK(class_of(code) == error_class);
#ifdef MPICH
    CHECK(class_of(error_class) == error_class);
#endif
    MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_LASTUSEDCODE, &last, &found);
    CHECK(found && *last >= error_class);
    MPI_Add_error_string(code, "the mesh is tangled");
    MPI_Error_string(code, text, &length);
    CHECK(strcmp(text, "the mesh is tangled") == 0 && length == 19);
    MPI_Error_string(MPI_ERR_TRUNCATE, text, &length);
    CHECK(strstr(text, "truncated") && length == (int)strlen(text));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    handlers();
    added_codes();
    MPI_Finalize();
    return 0;
}
