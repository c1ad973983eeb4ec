/* Attributes of communicators, their callbacks, and the predefined ones.
 * test-ranks: 3 */
#include "check.h"
#include <string.h>

/* The values point at letters, and each deletion is written down. */
static char letters[] = "abcdef", deleted[16];
static int refuse;

static int copy_next(MPI_Comm comm, int key, void *extra, void *old, void *copy, int *keep) {
    (void)comm, (void)key;
    CHECK(extra == &refuse);
    *(char **)copy = (char *)old + 1;
    *keep = 1;
    return refuse ? MPI_ERR_OTHER : MPI_SUCCESS;
}

static int note_deletion(MPI_Comm comm, int key, void *value, void *extra) {
    (void)key, (void)extra;
    CHECK(size_of(comm) > 0);
    if (refuse) return MPI_ERR_OTHER;
    deleted[strlen(deleted)] = *(char *)value;
    return MPI_SUCCESS;
}

static int were_deleted(const char *expected) {
    int same = strcmp(deleted, expected) == 0;
    memset(deleted, 0, sizeof deleted);
    return same;
}

static void *value_of(MPI_Comm comm, int key) {
    void *value;
    int found;
    CHECK(MPI_Comm_get_attr(comm, key, &value, &found) == MPI_SUCCESS);
    return found ? value : NULL;
}

static void lifetimes(void) {
    int changing, same, dropped, kept;
    MPI_Comm comm, copy;
    MPI_Comm_create_keyval(copy_next, note_deletion, &changing, &refuse);
    MPI_Comm_create_keyval(MPI_COMM_DUP_FN, MPI_COMM_NULL_DELETE_FN, &same, NULL);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &dropped, NULL);
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    CHECK(!value_of(comm, changing));
    MPI_Comm_set_attr(comm, changing, letters);
    MPI_Comm_set_attr(comm, changing, letters + 1);
    MPI_Comm_set_attr(comm, same, letters + 4);
    MPI_Comm_set_attr(comm, dropped, letters + 5);
    CHECK(were_deleted("a") && !value_of(MPI_COMM_WORLD, changing));

    MPI_Comm_split(comm, 0, 0, &copy);
    CHECK(!value_of(copy, changing) && !value_of(copy, same));
    MPI_Comm_free(&copy);
    MPI_Comm_dup(comm, &copy);
    CHECK(value_of(copy, changing) == letters + 2 && value_of(copy, same) == letters + 4);
    CHECK(!value_of(copy, dropped) && value_of(comm, dropped) == letters + 5);
    MPI_Comm_delete_attr(copy, changing);
    CHECK(were_deleted("c") && !value_of(copy, changing));
    MPI_Comm_free(&copy);

    refuse = 1;
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    CHECK(MPI_Comm_dup(comm, &copy) != MPI_SUCCESS);
    CHECK(MPI_Comm_delete_attr(comm, changing) != MPI_SUCCESS);
    CHECK(value_of(comm, changing) == letters + 1);
    CHECK(MPI_Comm_set_attr(comm, MPI_TAG_UB, letters) != MPI_SUCCESS);
    refuse = 0;

    /* A freed key still serves its attributes, and its number is not given out again meanwhile. */
    kept = changing;
    MPI_Comm_free_keyval(&changing);
    CHECK(changing == MPI_KEYVAL_INVALID);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &changing, NULL);
    CHECK(changing != kept);
    MPI_Comm_free(&comm);
    CHECK(were_deleted("b"));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    CHECK(*(int *)value_of(MPI_COMM_WORLD, MPI_TAG_UB) >= 32767);
    CHECK(*(int *)value_of(MPI_COMM_WORLD, MPI_IO) == MPI_ANY_SOURCE);
    CHECK(*(int *)value_of(MPI_COMM_WORLD, MPI_HOST) == MPI_PROC_NULL);
    lifetimes();
    for (int i = 0; i < 3; i++) {
        int key;
        MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, note_deletion, &key, NULL);
        MPI_Comm_set_attr(MPI_COMM_SELF, key, letters + i);
    }
    MPI_Finalize();
    CHECK(were_deleted("cba"));
    return 0;
}
