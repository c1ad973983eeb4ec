// The last rank is late, in a member function of a template.
#include <mpi.h>
#include <xsim.h>

namespace physics {
template <typename Number> struct Solver {
    [[gnu::noinline]] Number step(bool is_late) {
        Number one = 1, sum;
        xsim_compute(is_late ? 2e-3 : 1e-3);
        MPI_Allreduce(&one, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD); // late
        return sum;
    }
};
} // namespace physics

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    double sum = physics::Solver<double>().step(rank == size - 1);
    MPI_Finalize();
    return sum != size;
}
