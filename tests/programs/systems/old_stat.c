/* Calls stat's family as a program does that was built with glibc before 2.33. */
#include "../process/turns.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

int old_stat(int, const char *, struct stat *), old_lstat(int, const char *, struct stat *);
int old_fstat(int, int, struct stat *), old_fstatat(int, int, const char *, struct stat *, int);
__asm__(".symver old_stat, __xstat@GLIBC_2.2.5\n.symver old_lstat, __lxstat64@GLIBC_2.2.5\n"
        ".symver old_fstat, __fxstat@GLIBC_2.2.5\n.symver old_fstatat, __fxstatat@GLIBC_2.4");

int main(int argc, char **argv) {
    start(&argc, &argv);
    struct stat status;
    char own[64];
    sprintf(own, "/proc/%d/exe", (int)getpid());
    CHECK(old_stat(1, own, &status) == 0 && S_ISREG(status.st_mode));
    CHECK(old_lstat(1, own, &status) == 0 && S_ISLNK(status.st_mode));
    CHECK(old_fstatat(1, AT_FDCWD, own, &status, 0) == 0 && S_ISREG(status.st_mode));
    CHECK(old_fstat(1, STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode));
    return MPI_Finalize();
}
