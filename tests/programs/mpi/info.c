/* Info objects.
 * test-ranks: 2 */
#include "check.h"
#include <string.h>

static int holds(MPI_Info info, const char *key, int room, const char *expected) {
    char value[32] = "";
    int found;
    MPI_Info_get(info, key, room, value, &found);
    return expected ? found && strcmp(value, expected) == 0 : !found;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Info info, copy;
    char key[MPI_MAX_INFO_KEY + 2];
    int count, found;
    MPI_Info_create(&info);
    MPI_Info_set(info, "colour", "red");
    MPI_Info_set(info, "shape", "round");
    MPI_Info_set(info, "colour", "turquoise");
    MPI_Info_dup(info, &copy);
    MPI_Info_delete(info, "colour");
    CHECK(holds(info, "colour", 31, NULL) && holds(info, "shape", 31, "round"));
    CHECK(holds(copy, "colour", 9, "turquoise") && holds(copy, "Colour", 31, NULL));
    MPI_Info_get_valuelen(copy, "colour", &count, &found);
    CHECK(found && count == 9);
    MPI_Info_get_nkeys(copy, &count);
    MPI_Info_get_nthkey(copy, 1, key);
    CHECK(count == 2 && strcmp(key, "shape") == 0);
#if MPI_VERSION >= 4
    count = 4;
    MPI_Info_get_string(copy, "colour", &count, key, &found);
    CHECK(found && count == 10 && strcmp(key, "tur") == 0);
#endif

    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    memset(key, 'k', sizeof key);
    key[sizeof key - 1] = 0;
    CHECK_ERROR(MPI_Info_set(info, key, "long"), MPI_ERR_INFO_KEY);
    CHECK_ERROR(MPI_Info_delete(info, "colour"), MPI_ERR_INFO_NOKEY);
    CHECK(MPI_Info_get_nthkey(info, 1, key) != MPI_SUCCESS);
    CHECK(MPI_Info_get_nkeys(MPI_INFO_ENV, &count) == MPI_SUCCESS);
    MPI_Info_free(&info);
    MPI_Info_free(&copy);
    CHECK(info == MPI_INFO_NULL);
    MPI_Finalize();
    return 0;
}
