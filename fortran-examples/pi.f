c     Pi by the midpoint rule, in fixed form with mpif.h and a common
c     block, which each rank has its own copy of.
      program pi
      implicit none
      include 'mpif.h'
      integer rank, ranks, error, strips, i
      parameter (strips = 1000000)
      double precision part, total
      common /place/ rank, ranks

      call MPI_Init(error)
      call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
      call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
      call MPI_Barrier(MPI_COMM_WORLD, error)
      part = 0
      do i = rank, strips - 1, ranks
        part = part + 4 / (1 + ((i + 0.5d0) / strips)**2) / strips
      end do
      call MPI_Reduce(part, total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, 0,
     &                MPI_COMM_WORLD, error)
      if (rank .eq. 0) then
        if (abs(total - acos(-1d0)) .gt. 1d-9) stop 1
        print '(a, i0, a, f12.10)', 'pi ok ranks=', ranks, ' pi=', total
      end if
      call MPI_Finalize(error)
      end
