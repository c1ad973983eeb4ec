! mpif.h: sentinels, indexes from 1, callbacks, and MPI-1's names.
! test-ranks: 2 5
! test-compile: -w
      program fortran77
      implicit none
      include 'mpif.h'
      integer rank, ranks, ierror
      logical flag

      call MPI_Initialized(flag, ierror)
      call check(.not. flag, 'not initialized')
      call MPI_Init(ierror)
      call MPI_Initialized(flag, ierror)
      call check(flag .eqv. .true., 'initialized')
      call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
      call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
      call check(MPI_Wtick() .gt. 0, 'tick')
      call MPI_Pcontrol(1)
      call messages(mod(rank + ranks - 1, ranks), mod(rank + 1, ranks))
      call reductions(rank, ranks)
      call attributes
      call oldtypes
      call errors(ranks)
      call MPI_Finalize(ierror)
      end

      subroutine check(good, what)
      logical good
      character*(*) what
      if (good) return
      print *, 'failed: ', what
      error stop 1
      end

      subroutine messages(left, right)
      implicit none
      include 'mpif.h'
      integer left, right, got, which, count, ierror
      integer requests(3), indexes(3), status(MPI_STATUS_SIZE)
      integer statuses(MPI_STATUS_SIZE, 3)
      volatile got

      requests = MPI_REQUEST_NULL
      call MPI_Waitany(3, requests, which, status, ierror)
! MPICH 4.0 adds one even to MPI_UNDEFINED.
      call check(which .lt. 0, 'no index')

      call MPI_Irecv(got, 1, MPI_INTEGER, left, 7, MPI_COMM_WORLD,
     &               requests(1), ierror)
      call MPI_Send(41, 1, MPI_INTEGER, right, 7, MPI_COMM_WORLD,
     &              ierror)
      call MPI_Waitany(3, requests, which, status, ierror)
      call MPI_Get_count(status, MPI_BYTE, count, ierror)
      call check(which .eq. 1 .and. got .eq. 41, 'first index')
      call check(status(MPI_SOURCE) .eq. left, 'source')
      call check(status(MPI_TAG) .eq. 7 .and. count .eq. 4, 'status')
      call check(requests(1) .eq. MPI_REQUEST_NULL, 'request freed')

      call MPI_Irecv(got, 1, MPI_INTEGER, left, 8, MPI_COMM_WORLD,
     &               requests(3), ierror)
      call MPI_Send(42, 1, MPI_INTEGER, right, 8, MPI_COMM_WORLD,
     &              ierror)
      call MPI_Waitsome(3, requests, count, indexes,
     &                  MPI_STATUSES_IGNORE, ierror)
      call check(count .eq. 1 .and. indexes(1) .eq. 3, 'last index')
      call check(MPI_STATUSES_IGNORE(MPI_TAG, 1) .ne. 8, 'ignored')

      call MPI_Isend(43, 1, MPI_INTEGER, right, 9, MPI_COMM_WORLD,
     &               requests(1), ierror)
      call MPI_Irecv(got, 1, MPI_INTEGER, left, MPI_ANY_TAG,
     &               MPI_COMM_WORLD, requests(2), ierror)
      call MPI_Waitall(3, requests, statuses, ierror)
      call check(statuses(MPI_TAG, 2) .eq. 9, 'second status')

      call MPI_Sendrecv(44, 1, MPI_INTEGER, right, 10, got, 1,
     &                  MPI_INTEGER, left, 10, MPI_COMM_WORLD,
     &                  MPI_STATUS_IGNORE, ierror)
      call check(got .eq. 44, 'sendrecv')
      call check(MPI_STATUS_IGNORE(MPI_TAG) .ne. 10, 'one ignored')
      end

      subroutine keepfirst(in, inout, length, datatype)
      implicit none
      include 'mpif.h'
      integer length, datatype, in(length), inout(length)
      call check(datatype .eq. MPI_INTEGER, 'type of a reduction')
      inout = in
      end

      subroutine reductions(rank, ranks)
      implicit none
      include 'mpif.h'
      integer rank, ranks, value, op, ierror
      logical even, any
      external keepfirst

      value = rank
      call MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_INTEGER, MPI_SUM,
     &                   MPI_COMM_WORLD, ierror)
      call check(value .eq. ranks * (ranks - 1) / 2, 'in place')
      even = mod(rank, 2) .eq. 0
      call MPI_Allreduce(even, any, 1, MPI_LOGICAL, MPI_LOR,
     &                   MPI_COMM_WORLD, ierror)
      call check(any .eqv. .true., 'logical')
      call MPI_Op_create(keepfirst, .false., op, ierror)
      call MPI_Allreduce(rank + 5, value, 1, MPI_INTEGER, op,
     &                   MPI_COMM_WORLD, ierror)
      call check(value .eq. 5, 'ordered reduction')
      call MPI_Op_free(op, ierror)
      call check(op .eq. MPI_OP_NULL, 'operation freed')
      end

      subroutine addextra(comm, key, extra, in, out, flag, ierror)
      implicit none
      include 'mpif.h'
      integer comm, key, extra, in, out, ierror
      logical flag
      call check(comm .eq. MPI_COMM_SELF, 'copied communicator')
      out = in + extra
      flag = .true.
      ierror = MPI_SUCCESS
      end

      subroutine attributes
      implicit none
      include 'mpif.h'
      integer keys(3), value(2), extra, copy, i, ierror
      logical flag
      external addextra
      save extra

      value(2) = 99
      call MPI_Attr_get(MPI_COMM_WORLD, MPI_TAG_UB, value, flag, ierror)
      call check(flag .and. value(1) .ge. 32767, 'largest tag')
      extra = 100
      call MPI_Keyval_create(addextra, MPI_NULL_DELETE_FN, keys(1),
     &                       extra, ierror)
      call MPI_Keyval_create(MPI_DUP_FN, MPI_NULL_DELETE_FN, keys(2),
     &                       extra, ierror)
      call MPI_Keyval_create(MPI_NULL_COPY_FN, MPI_NULL_DELETE_FN,
     &                       keys(3), extra, ierror)
      do i = 1, 3
        call MPI_Attr_put(MPI_COMM_SELF, keys(i), -i, ierror)
      end do
      call MPI_Comm_dup(MPI_COMM_SELF, copy, ierror)
      call MPI_Attr_get(copy, keys(1), value, flag, ierror)
      call check(flag .and. value(1) .eq. 99, 'changed copy')
      call MPI_Attr_get(copy, keys(2), value, flag, ierror)
      call check(flag .and. value(1) .eq. -2, 'plain copy')
      call MPI_Attr_get(copy, keys(3), value, flag, ierror)
      call check(.not. flag, 'no copy')
      call check(value(2) .eq. 99, 'width of an attribute')
      call MPI_Comm_free(copy, ierror)
      end

      subroutine oldtypes
      implicit none
      include 'mpif.h'
      integer offsets(2), extent(2), pair, ierror

      offsets = (/ 0, 12 /)
      extent(2) = 99
      call MPI_Type_hindexed(2, (/ 1, 1 /), offsets, MPI_INTEGER, pair,
     &                       ierror)
      call MPI_Type_extent(pair, extent, ierror)
      call check(extent(1) .eq. 16 .and. extent(2) .eq. 99, 'extent')
      call MPI_Type_free(pair, ierror)
      end

      subroutine handler(comm, code)
      implicit none
      integer comm, code, seen(2)
      common /handled/ seen
      seen = (/ comm, code /)
      end

      subroutine errors(ranks)
      implicit none
      include 'mpif.h'
      integer ranks, made, class, length, seen(2), code, ierror
      character*(MPI_MAX_ERROR_STRING) text
      common /handled/ seen
      external handler

      call MPI_Comm_create_errhandler(handler, made, ierror)
      call MPI_Comm_set_errhandler(MPI_COMM_WORLD, made, ierror)
      call MPI_Send(0, 1, MPI_INTEGER, ranks, 0, MPI_COMM_WORLD, code)
      call MPI_Error_class(code, class, ierror)
      call check(class .eq. MPI_ERR_RANK, 'error class')
      call check(seen(1) .eq. MPI_COMM_WORLD, 'handled communicator')
      call MPI_Error_class(seen(2), class, ierror)
      call check(class .eq. MPI_ERR_RANK, 'handled code')
      text = repeat('x', len(text))
      call MPI_Error_string(class, text, length, ierror)
      call check(length .gt. 0 .and. len_trim(text) .eq. length, 'text')
      end
