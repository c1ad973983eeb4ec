/* Standard input, output and error. Usage: streams lines|input|redirect|silence */
#include "turns.h"
#include <fcntl.h>
#include <unistd.h>
#include <wchar.h>

static int rank;

/* Lines of one letter for each rank, in pieces and by every means. */
static void lines(void) {
    static char piece[3000];
    memset(piece, 'a' + rank, sizeof piece - 1);
    for (int round = 0; round < 20; round++) {
        int length = round % 4 == 0 ? (int)sizeof piece - 1 : 10;
        printf("%.*s", length, piece);
        fprintf(stderr, "error of %d ", rank);
        fflush(stdout);
        take_turns();
        CHECK(write(STDOUT_FILENO, piece, (size_t)length) == length);
        take_turns();
        putchar('\n');
        fprintf(stderr, "is from %d\n", rank);
    }
    printf("%c", piece[0]);
}

static void input(void) {
    int number, sum = 0;
    char byte;
    for (int round = 0; round < 3; round++) {
        take_turns();
        if (scanf("%d", &number) == 1) sum += number;
    }
    CHECK(!feof(stdin) == (rank == 0) && (rank == 0 || read(STDIN_FILENO, &byte, 1) == 0));
    printf("%d read %d\n", rank, sum);
}

static void redirect(void) {
    int saved = dup(STDOUT_FILENO), number = 0;
    if (rank == 0) CHECK(fclose(stdout) == 0 && fclose(stderr) == 0);
    if (rank == 1) CHECK(freopen("reopened", "w", stdout) == stdout && fileno(stdout) == 1);
    if (rank == 2) CHECK(dup2(open("duplicated", O_WRONLY | O_CREAT, 0600), STDOUT_FILENO) == 1);
    if (rank != 0) printf("%d before, ", rank);
    take_turns();
    if (rank != 0) printf("%d after\n", rank), fflush(stdout);
    if (rank == 2) CHECK(system("echo child of 2") == 0 && dup2(saved, STDOUT_FILENO) == 1);
    take_turns();
    if (rank == 3) CHECK(freopen("reopened", "r", stdin) && scanf("%d", &number) == 1);
    take_turns();
    if (rank == 3) CHECK(number == 1 && scanf(" before, %d", &number) == 1);
    if (rank >= 2) printf("%d is back\n", rank);
}

static void silence(void) {
    if (rank == 0)
        for (int fd = 0; fd < 100; fd++) close(fd);
    if (rank > 1) CHECK(freopen("/dev/null", "w", stdout));
    MPI_Barrier(MPI_COMM_WORLD);
    printf("%d speaks\n", rank);
}

int main(int argc, char **argv) {
    rank = start(&argc, &argv);
    if (is(argv[1], "lines")) lines();
    if (is(argv[1], "input")) input();
    if (is(argv[1], "redirect")) redirect();
    if (is(argv[1], "silence")) silence();
#ifdef WIDE
    wprintf(L"%d is wide\n", rank);
#endif
    return MPI_Finalize();
}
