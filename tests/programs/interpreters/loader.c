/* Is not linked with MPI. Usage: loader LIBRARY FUNCTION [PRELUDE] */
#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *prelude = "";

static int is(const char *name) { return strcmp(prelude, name) == 0; }

/* Says whether all went well. Only the first to remove or make a file can succeed in it. */
static int change_something(void) {
    char *command[] = {"true", NULL};
    pid_t child;
    if (is("append")) return fclose(fopen("old", "a")) == 0;
    if (is("overwrite")) return close(open("old", O_WRONLY | O_TRUNC)) == 0;
    if (is("descriptor")) return write(3, "C", 1) == 1;
    if (is("system")) return system("uname; true") == 0;
    if (is("spawn")) return posix_spawnp(&child, "true", 0, 0, command, NULL) == 0 && wait(0) > 0;
    if (is("vfork")) {
        if (vfork() == 0) _exit(0);
        return wait(0) > 0;
    }
    if (is("elsewhere")) return mkdir("below", 0700), chdir("below") == 0;
    if (is("make")) close(openat(AT_FDCWD, "new", O_WRONLY | O_CREAT | O_EXCL, 0600));
    if (is("remove")) unlink("old");
    if (is("rename")) rename("old", "new");
    for (char name[] = "0"; is("many") && name[0] <= '9'; name[0]++) mkdir(name, 0700);
    return 1;
}

/* Does what interpreters do as they start, and returns a byte from descriptor 3. */
static int leave_no_trace(void) {
    char file[] = "fileXXXXXX", folder[] = "tempXXXXXX", byte;
    close(mkstemp(file));
    fclose(fopen(file, "w"));
    unlink(file);
    fclose(fopen("old", "r"));
    fclose(fopen("/dev/null", "w"));
    mkdir("__pycache__", 0700);
    fclose(fopen("__pycache__/module.pyc", "w"));
    pclose(popen("uname -a 2>/dev/null", "r"));
    return mkdtemp(folder) && read(3, &byte, 1) == 1 ? byte : -1;
}

int main(int argc, char **argv) {
    if (argc > 3) prelude = argv[3];
    int input = is("read") ? getchar() : is("tidy") ? leave_no_trace() : 0;
    if (!change_something()) return 1;
    printf("before, with %d\n", input);
    void *library = dlopen(argv[1], is("lazy") ? RTLD_LAZY : RTLD_NOW);
    if (!library) return puts(dlerror()), 1;
    int status = ((int (*)(int *, char ***))dlsym(library, argv[2]))(&argc, &argv);
    return status || ((int (*)(void))dlsym(library, "MPI_Finalize"))();
}
