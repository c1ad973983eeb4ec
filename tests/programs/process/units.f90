! Fortran: units, random numbers, the clocks, and the ways to stop.
program units
  use mpi
  implicit none
  integer :: rank, error, status, number = -1
  integer(8) :: before, after, rate
  real(8) :: cpu_before, cpu_after, drawn(2)
  character(16) :: mode, name

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call get_command_argument(1, mode)
  if (command_argument_count() /= 1) error stop 'arguments'
  write (name, '(a,i0)') 'unit', rank
  open (10, file=name)
  write (10, '(a,i0)') 'written by ', rank
  if (rank == 0 .or. mode /= 'real') read (*, *, iostat=status) number
  write (*, '(a,i0)', advance='no') 'rank ', rank
  call random_seed(put=spread(rank, 1, 64))
  call MPI_Barrier(MPI_COMM_WORLD, error)
  write (*, '(a,i0)') ' read ', number
  call random_number(drawn(1))
  call random_seed(put=spread(rank, 1, 64))
  call random_number(drawn(2))
  if (drawn(1) /= drawn(2)) error stop 'random numbers'
  call MPI_Barrier(MPI_COMM_WORLD, error)

  if (mode == 'error' .and. rank == 2) error stop 9
  if (mode == 'fault' .and. rank == 2) call abort()
  if (mode == 'clocks') then
    call system_clock(before, rate)
    call cpu_time(cpu_before)
    call sleep(1000)
    call system_clock(after)
    call cpu_time(cpu_after)
    if (after - before /= 1000*rate .or. abs(cpu_after - cpu_before - 1000) > 1d-5) error stop 'clocks'
  end if
  call MPI_Barrier(MPI_COMM_WORLD, error)
  call MPI_Finalize(error)
  if (mode == 'status' .and. rank == 1) stop 7
  if (rank < 2) stop
  print '(a,i0)', 'still running: ', rank
end program
