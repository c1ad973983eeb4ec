! The last rank is late twice: before a call through mpi_f08, and before one through the mpi module.
module physics
    implicit none
    external :: xsim_compute
contains
    subroutine step(is_late)
        use mpi_f08
        logical, intent(in) :: is_late
        double precision :: one = 1, total
        call xsim_compute(merge(3d-3, 1d-3, is_late))
        call MPI_Allreduce(one, total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD) ! late
        if (total < 1) error stop
    end subroutine
end module

program late
    use mpi
    use physics
    implicit none
    integer :: rank, ranks, error
    call MPI_Init(error)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
    call step(rank == ranks - 1)
    if (rank == ranks - 1) call xsim_compute(1d-3)
    call MPI_Barrier(MPI_COMM_WORLD, error) ! again
    call MPI_Finalize(error)
end program
