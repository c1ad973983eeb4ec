/* Opens a library by a name that only the program's run path leads to. */
#include "turns.h"
#include <dlfcn.h>

int main(int argc, char **argv) {
    int rank = start(&argc, &argv);
    CHECK(!dlopen("no-such-library.so", RTLD_NOW) && strstr(dlerror(), "no-such-library.so"));
    if (rank % 2 == 0) take_turns();
    void *library = dlopen("library", RTLD_NOW);
    CHECK(library && !dlerror() && dlopen("library", RTLD_LAZY) == library);
    int (*add)(int) = (int (*)(int))dlsym(library, "library_add");
    CHECK(add(rank) == 1007 + 3 * rank);
    if (rank % 2 == 1) take_turns();
    take_turns();
    CHECK(add(0) == 1007 + 3 * rank && *(int *)dlsym(library, "library_constructed") == 1);
    *(int *)dlsym(library, "library_talks") = 1;
    return MPI_Finalize();
}
