/* Each rank ends in a different way, and rank 1 with the status that the argument gives. */
#include "turns.h"
#include <err.h>
#include <unistd.h>

static int rank;

static void first(void) { printf("%d: first handler\n", rank); }
static void second(int status, void *text) { printf("%d: %s with %d\n", rank, (char *)text, status); }
__attribute__((destructor)) static void destroy(void) { printf("%d: destructor\n", rank); }

int main(int argc, char **argv) {
    static char buffer[BUFSIZ];
    char name[16];
    rank = start(&argc, &argv);
    atexit(first);
    on_exit(second, "second handler");
    sprintf(name, "file%d", rank);
    FILE *file = fopen(name, "w");
    setvbuf(file, buffer, _IOFBF, sizeof buffer);
    fprintf(file, "written by %d", rank);
    take_turns();
    MPI_Finalize();
    if (rank == 1) exit(atoi(argv[1]));
    if (rank == 2) _exit(0);
    if (rank == 3) errx(0, "leaving through libc");
    return 0;
}
