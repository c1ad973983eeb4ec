// What a C++ rank costs: iostreams, a constructed global and one allreduce.
#include <iostream>
#include <mpi.h>
#include <vector>

static std::vector<int> one{1};

int main(int argc, char **argv) {
    int rank, count;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(one.data(), &count, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0) std::cout << "hello ok ranks=" << count << '\n';
    return MPI_Finalize();
}
