//! libxsim.so: runs an MPI program as virtual ranks on a simulated network.
