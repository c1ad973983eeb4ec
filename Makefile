# make [MPI=openmpi]   the library and the command, in target/release or target/openmpi/release
# make demo            simulates an example on a real machine, and says what holds it back
# make test            every test; TESTS=NAME runs those whose names hold NAME
# make test-mpis       the end-to-end tests with pip's MPIs; MPIS='mpich==4.2.3' chooses others
# make test-systems    the process tests on Debian's own kernel, under QEMU
# make lint            rustfmt, clippy, the order of the layers, and the linters of the other languages
# make bench           the benchmarks; BENCH='--help' lists their parts
# make install         under PREFIX (/usr/local), staged in DESTDIR
# make deb             a Debian package with both builds, in target
#
# Missing Debian packages are installed first. For an MPI of your own, set MPICC to its mpicc.

PREFIX ?= /usr/local
CARGO ?= cargo
MPIS ?= mpich openmpi impi-devel

found = $(shell command -v '$(1)')

ifeq ($(MPICC)$(call found,apt-get)$(call found,mpicc.$(or $(MPI),mpich)),)
MPICC := mpicc
endif

# No shell has expanded a tilde that follows `MPICC=`.
override MPICC := $(if $(filter ~/%,$(MPICC)),$(HOME)$(MPICC:~%=%),$(MPICC))

ifneq ($(and $(MPICC),$(call found,$(MPICC))),)
# Cargo runs it from other folders.
override MPICC := $(shell realpath --no-symlinks '$(call found,$(MPICC))')
# Intel's wrappers do not know where pip has put them.
export I_MPI_ROOT ?= $(shell realpath --no-symlinks "$$(dirname '$(MPICC)')/..")
identified := $(shell I_MPI_ROOT='$(I_MPI_ROOT)' scripts/identify-mpi '$(MPICC)')
MPI ?= $(identified)
ifneq ($(identified),$(or $(MPI),none))
$(error $(if $(identified),MPI is $(MPI) but MPICC is for $(identified),MPICC cannot be used))
endif
endif
MPI ?= mpich

target_mpich := target
target_openmpi := target/openmpi

ifndef target_$(MPI)
$(error MPI is "$(MPI)"; it must be mpich or openmpi)
endif

other := $(filter-out $(MPI),mpich openmpi)
own_mpicc = $(if $(filter $(1),$(MPI)),$(MPICC))
mpicc = $(or $(call own_mpicc,$(1)),mpicc.$(1))
build := $(target_$(MPI))/release
packages := scripts/install-packages
cargo_test := $(CARGO) test --locked --profile checks --workspace --no-fail-fast
test_built = XSIM_TEST_MPI=$(1) XSIM_TEST_BUILD=$(target_$(1))/release $(cargo_test)
# Open MPI's launcher mostly sleeps, so more of its tests fit at once than there are cores.
openmpi_tests_at_once := $(shell echo $$((2 * $$(nproc))))
same_for_any_mpi := calibrate::published clocks:: compute_time:: packet:: ports:: processor_costs:: \
	report:: sweep:: systems:: otf2:: manual:: sampling:: topo:: placement:: explain:: tasks:: million

.PHONY: all mpich openmpi other-library demo test test-packages test-mpis test-systems lint bench install deb clean
.NOTPARALLEL:

all: $(MPI)

# Usage: $(call compile,MPI,PACKAGES)
define compile
@$(if $(filter openmpi,$(1)),scripts/share-dependencies $(target_mpich)/release $(target_openmpi)/release)
MPICC='$(call mpicc,$(1))' $(CARGO) build --locked --release --target-dir $(target_$(1)) \
	$(foreach package,$(2),--package $(package) $(if $(filter openmpi,$(1)),--features $(package)/openmpi))
@ln -sf libxsim.so $(target_$(1))/release/libxsim-c.so
@ln -sf libxsim.so $(target_$(1))/release/libxsim-f.so
endef

mpich openmpi:
	@$(if $(call own_mpicc,$@),true,$(packages) build $@)
	@scripts/check-tools '$(firstword $(CARGO))' '$(call mpicc,$@)'
	$(call compile,$@,xsim xsim-cli)

# The library needs no MPI to be built. With the command, cargo can reuse what `make test` compiled.
other-library:
	$(call compile,$(other),xsim $(if $(call found,mpicc.$(other)),xsim-cli))

demo: $(MPI)
	$(call mpicc,$(MPI)) -O2 -g c-examples/heat.c -o $(build)/heat
	$(build)/xsim run -n 1024 --network archer2 --explain $(build)/heat

test-packages:
	@$(packages) build mpich openmpi test

# Link-time optimisation leaves cores idle, so the tests are compiled meanwhile.
test: test-packages
	$(cargo_test) --no-run & $(MAKE) --no-print-directory mpich openmpi; built=$$?; wait $$! && exit $$built
	$(call test_built,mpich) $(TESTS)
	$(call test_built,openmpi) --test end_to_end -- $(TESTS) \
		--test-threads $(openmpi_tests_at_once) $(addprefix --skip ,$(same_for_any_mpi))

test-mpis: test-packages mpich openmpi
	CARGO='$(CARGO)' TESTS='$(TESTS)' SKIP='$(same_for_any_mpi)' scripts/test-mpis $(MPIS)

test-systems: mpich
	@$(packages) systems
	scripts/test-systems $(target_mpich)/release

lint:
	@$(packages) build mpich lint
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --profile checks --target-dir target/lint --workspace --all-targets -- -D warnings
	$(CARGO) run --locked --profile checks --target-dir target/lint --package xsim-layers
	scripts/lint

bench: mpich
	@$(packages) bench
	benches/run $(BENCH)

install: $(MPI) other-library
	DESTDIR='$(DESTDIR)' scripts/install $(MPI) $(build) '$(PREFIX)' $(target_$(other))/release

deb: mpich openmpi
	@$(packages) deb
	scripts/make-deb target mpich $(target_mpich)/release openmpi $(target_openmpi)/release

clean:
	$(CARGO) clean
