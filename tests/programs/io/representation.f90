! A registered representation adds its extra state to what is written, and reads it as it is.
module with_old_bindings
  use mpi, only: MPI_ADDRESS_KIND, MPI_OFFSET_KIND, MPI_INTEGER, MPI_SUCCESS, MPI_ERR_TYPE
  implicit none
contains
  subroutine add(buffer, datatype, count, file, position, state, error)
    integer :: buffer(*), datatype, count, file(*), error
    integer(MPI_OFFSET_KIND) :: position
    integer(MPI_ADDRESS_KIND) :: state
    file(1:count) = buffer(position + 1:position + count) + int(state)
    error = merge(MPI_SUCCESS, MPI_ERR_TYPE, datatype == MPI_INTEGER)
  end subroutine

  subroutine extent_of(datatype, extent, state, error)
    integer :: datatype, error
    integer(MPI_ADDRESS_KIND) :: extent, state
    extent = 4
    error = merge(MPI_SUCCESS, MPI_ERR_TYPE, datatype == MPI_INTEGER .and. state == 10)
  end subroutine

  subroutine register_old()
    integer :: error
    external MPI_CONVERSION_FN_NULL
    call MPI_Register_datarep("old", MPI_CONVERSION_FN_NULL, add, extent_of, 10_MPI_ADDRESS_KIND, error)
    if (error /= MPI_SUCCESS) error stop 1
  end subroutine
end module

module with_new_bindings
  use, intrinsic :: iso_c_binding
  use mpi_f08
  implicit none
contains
  subroutine add(buffer, datatype, count, file, position, state, error)
    type(c_ptr), value :: buffer, file
    type(MPI_Datatype) :: datatype
    integer :: count, error
    integer(MPI_OFFSET_KIND) :: position
    integer(MPI_ADDRESS_KIND) :: state
    integer, pointer :: from(:), to(:)
    call c_f_pointer(buffer, from, [position + count])
    call c_f_pointer(file, to, [count])
    to = from(position + 1:) + int(state)
    error = merge(MPI_SUCCESS, MPI_ERR_TYPE, datatype == MPI_INTEGER)
  end subroutine

  subroutine extent_of(datatype, extent, state, error)
    type(MPI_Datatype) :: datatype
    integer(MPI_ADDRESS_KIND) :: extent, state
    integer :: error
    extent = 4
    error = merge(MPI_SUCCESS, MPI_ERR_TYPE, datatype == MPI_INTEGER .and. state == 20)
  end subroutine

  subroutine round_trip(name, added)
    character(*), intent(in) :: name
    integer, intent(in) :: added
    type(MPI_File) :: file
    integer :: rank, numbers(3)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_File_open(MPI_COMM_WORLD, name, MPI_MODE_CREATE + MPI_MODE_RDWR, MPI_INFO_NULL, file)
    call MPI_File_set_view(file, 12_MPI_OFFSET_KIND * rank, MPI_INTEGER, MPI_INTEGER, name, MPI_INFO_NULL)
    numbers = [1, 2, rank]
    call MPI_File_write(file, numbers, 3, MPI_INTEGER, MPI_STATUS_IGNORE)
    call MPI_File_read_at(file, 0_MPI_OFFSET_KIND, numbers, 3, MPI_INTEGER, MPI_STATUS_IGNORE)
    if (any(numbers /= [1, 2, rank] + added)) error stop 2
    call MPI_File_close(file)
  end subroutine
end module

program representation
  use with_old_bindings, only: register_old
  use with_new_bindings
  implicit none
  call MPI_Init()
  call register_old()
  call MPI_Register_datarep("new", MPI_CONVERSION_FN_NULL, add, extent_of, 20_MPI_ADDRESS_KIND)
  call round_trip("old", 10)
  call round_trip("new", 20)
  call MPI_Finalize()
end program
