! The calls of xsim.h for Fortran, in fixed or free form.
! Include this among a program unit's declarations.
      interface
        subroutine xsim_compute(seconds)
          double precision, intent(in) :: seconds
        end subroutine
        subroutine xsim_shared_malloc(bytes, memory)
          use, intrinsic :: iso_c_binding, only: c_ptr, c_size_t
          integer(c_size_t), intent(in) :: bytes
          type(c_ptr), intent(out) :: memory
        end subroutine
        subroutine xsim_shared_free(memory)
          use, intrinsic :: iso_c_binding, only: c_ptr
          type(c_ptr), intent(in) :: memory
        end subroutine
        logical function xsim_sample_local(name, times)
          character(len=*), intent(in) :: name
          integer, intent(in) :: times
        end function
        logical function xsim_sample_global(name, times)
          character(len=*), intent(in) :: name
          integer, intent(in) :: times
        end function
        subroutine xsim_sample_end()
        end subroutine
      end interface
