/* Loads and stores in a window that the ranks of a node share, and what a window can be labelled with.
   test-ranks: 4 10
   test-flags: -xsim-mn star:latency=1us,bandwidth=10Gbps+star:size=4,latency=50ns,bandwidth=80Gbps */
#include "check.h"
#include <string.h>

static int deleted, raised;

static int on_delete(MPI_Win win, int key, void *value, void *state) {
    (void)win, (void)key, (void)state;
    deleted = value == &deleted;
    return MPI_SUCCESS;
}

static void on_error(MPI_Win *win, int *code, ...) {
    (void)win;
    raised = *code;
}

static void label(MPI_Win win) {
    char text[MPI_MAX_OBJECT_NAME];
    int length, key, found;
    void *value;
    MPI_Errhandler handler;
    MPI_Win_set_name(win, "node memory");
    MPI_Win_get_name(win, text, &length);
    CHECK(length == 11 && strcmp(text, "node memory") == 0);
    MPI_Win_create_keyval(MPI_WIN_NULL_COPY_FN, on_delete, &key, NULL);
    MPI_Win_set_attr(win, key, &deleted);
    MPI_Win_get_attr(win, key, &value, &found);
    CHECK(found && value == &deleted);
    MPI_Win_free_keyval(&key);
    MPI_Win_create_errhandler(on_error, &handler);
    MPI_Win_set_errhandler(win, handler);
    MPI_Errhandler_free(&handler);
    MPI_Win_call_errhandler(win, MPI_ERR_OTHER);
    CHECK(raised == MPI_ERR_OTHER);
}

/* Without a contiguous block, MPICH gives an empty part no address. */
static void empty_part(MPI_Comm node) {
    MPI_Info hints;
    MPI_Win win;
    MPI_Aint bytes;
    int unit, *base;
    MPI_Info_create(&hints);
    MPI_Info_set(hints, "alloc_shared_noncontig", "true");
    MPI_Win_allocate_shared(rank_in(node) == 1 ? 0 : 8, 1, hints, node, &base, &win);
    MPI_Win_shared_query(win, 1, &bytes, &unit, &base);
    CHECK(bytes == 0);
#ifdef MPICH
    CHECK(base == NULL);
#endif
    MPI_Win_free(&win);
    MPI_Info_free(&hints);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm node;
    MPI_Win win;
    MPI_Aint bytes;
    int *mine, *all, *theirs, unit;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    int rank = rank_in(node), size = size_of(node);
    /* Rank r has r cells, so rank 0 has none. */
    MPI_Win_allocate_shared(rank * sizeof(int), sizeof(int), MPI_INFO_NULL, node, &mine, &win);
    MPI_Win_shared_query(win, MPI_PROC_NULL, &bytes, &unit, &all);
    CHECK(bytes == sizeof(int) && unit == sizeof(int));
    MPI_Win_lock_all(MPI_MODE_NOCHECK, win);
    for (int i = 0; i < rank; i++) mine[i] = rank;
    MPI_Win_sync(win);
    MPI_Barrier(node);
    MPI_Win_sync(win);
    for (int other = 1; other < size; all += other++) {
        MPI_Win_shared_query(win, other, &bytes, &unit, &theirs);
        CHECK(theirs == all && bytes == other * (MPI_Aint)sizeof(int));
        for (int i = 0; i < other; i++) CHECK(theirs[i] == other);
    }
    MPI_Win_unlock_all(win);
    label(win);
    MPI_Win_free(&win);
    CHECK(deleted);
    empty_part(node);
    MPI_Comm_free(&node);
    MPI_Finalize();
    return 0;
}
