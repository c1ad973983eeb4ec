! As sampled.c, with one block of each kind.
program sampled
  use mpi
  implicit none
  include 'xsim.inc'
  integer :: error, step, runs

  call MPI_Init(error)
  runs = 0
  do step = 0, 9
    if (xsim_sample_local('own', 3)) then
      runs = runs + 1
      call xsim_compute((step + 10) * 1d-3)
      call xsim_sample_end()
    end if
    if (xsim_sample_global('common', 2)) then
      runs = runs + 1
      call xsim_compute(1d-3)
      call xsim_sample_end()
    end if
    call MPI_Barrier(MPI_COMM_WORLD, error)
  end do
  print '(i0, 1x, i0)', runs, nint(MPI_Wtime() * 1d3)
  call MPI_Finalize(error)
end program
