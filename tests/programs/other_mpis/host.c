/* Names the MPI libraries that the first native process has loaded, and the program that started it.
   With an argument, it first calls a function that xsim does not have. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int MPIX_Comm_get_failed(MPI_Comm, MPI_Group *);

static int name_library(struct dl_phdr_info *object, size_t size, void *unused) {
    (void)size, (void)unused;
    if (strstr(object->dlpi_name, "/libmpi")) printf("library %s\n", object->dlpi_name);
    return 0;
}

int main(int argc, char **argv) {
    int rank, version, subversion;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Get_version(&version, &subversion);
#ifdef NEWER_CALL
    MPI_Group failed;
    int (*found)(MPI_Comm, MPI_Group *) = dlsym(RTLD_DEFAULT, "PMPIX_Comm_get_failed");
    if (argc > 1) (strcmp(argv[1], "found") ? MPIX_Comm_get_failed : found)(MPI_COMM_WORLD, &failed);
#endif
    if (rank == 0) {
        dl_iterate_phdr(name_library, NULL);
        char path[64], parent[4096] = "";
        int id = 0;
        FILE *status = fopen("/proc/self/stat", "r");
        if (fscanf(status, "%*d %*s %*c %d", &id) != 1) return 1;
        snprintf(path, sizeof path, "/proc/%d/exe", id);
        if (realpath(path, parent)) printf("parent %s\n", parent);
    }
    MPI_Finalize();
    return version != MPI_VERSION || subversion != MPI_SUBVERSION;
}
