# Links the examples with an installed xsim. For Open MPI: make MPICC=mpicc.openmpi XSIM=xsim-openmpi
MPICC ?= mpicc.mpich
XSIM ?= xsim

CC := $(MPICC)
CFLAGS += -O2 $(shell pkg-config --cflags $(XSIM))
LDLIBS += $(shell pkg-config --libs $(XSIM)) -lm

all: $(basename $(wildcard *.c))
