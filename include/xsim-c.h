/* For C programs that were prepared for the original xSim. No program needs it. */
#ifndef XSIM_C_H
#define XSIM_C_H

#include <mpi.h>

#include "xsim.h"

#endif
