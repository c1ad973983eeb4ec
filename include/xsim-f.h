! For Fortran programs that were prepared for the original xSim.
! No program needs it. It declares nothing, so it may be included
! anywhere. The interfaces of xsim's own calls are in xsim.inc.
