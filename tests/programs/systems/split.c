/* Each rank makes several mappings of a static array, in its own way, and keeps what it wrote there. */
#define _GNU_SOURCE
#include "../process/turns.h"
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 2048 };
static char field[PAGES][PAGE] __attribute__((aligned(PAGE)));

static int is_writable(char *place) {
    int ends[2];
    CHECK(pipe(ends) == 0 && write(ends[1], "", 1) == 1);
    int is = read(ends[0], place, 1) == 1;
    close(ends[0]), close(ends[1]);
    return is;
}

int main(int argc, char **argv) {
    int rank = start(&argc, &argv), guard = 100 + rank;
    int pages[] = {0, 99, 511, 512, 1000 + rank, 1600, PAGES - 2, PAGES - 1};
    enum { USED = sizeof pages / sizeof *pages };
    field[guard][1] = 1;
    MPI_Barrier(MPI_COMM_WORLD);
    /* It fails where the kernel has no huge pages. */
    madvise(field[512], (size_t)(1024 + rank) * PAGE, MADV_HUGEPAGE);
    CHECK(madvise(field[PAGES - 1], PAGE, MADV_DONTDUMP) == 0);
    CHECK(mprotect(field[guard], PAGE, PROT_NONE) == 0);
    for (int round = 0; round < 3; round++) {
        for (int i = 0; i < USED; i++) field[pages[i]][round] = (char)(1 + rank + i);
        MPI_Barrier(MPI_COMM_WORLD);
        for (int i = 0; i < USED; i++)
            for (int at = 0; at < 4; at++) CHECK(field[pages[i]][at] == (at <= round ? 1 + rank + i : 0));
        CHECK(!is_writable(field[guard]) && is_writable(field[guard + 1]));
    }
    CHECK(mprotect(field[guard], PAGE, PROT_READ) == 0 && field[guard][1] == 1);
    puts("ok");
    return MPI_Finalize();
}
