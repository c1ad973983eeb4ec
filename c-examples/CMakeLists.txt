# Links an example with an installed xsim: cmake -B build -DMPI_C_COMPILER=mpicc.mpich
cmake_minimum_required(VERSION 3.13)
project(xsim_example C)

set(XSIM xsim CACHE STRING "xsim for MPICH, or xsim-openmpi")
find_package(MPI REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Xsim REQUIRED IMPORTED_TARGET ${XSIM})

add_executable(ring ring.c)
# The simulator must come before the real MPI.
target_link_libraries(ring PRIVATE PkgConfig::Xsim MPI::MPI_C)
