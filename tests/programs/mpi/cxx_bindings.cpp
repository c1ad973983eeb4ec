// MPI-2's C++ bindings, which are the host's own library on top of the simulator.
// test-ranks: 3
// test-compile: -UOMPI_SKIP_MPICXX -UNDEBUG -Wno-cast-function-type
#include <mpi.h>

#include <algorithm>
#include <cassert>

namespace {

void keep_first(const void *in, void *inout, int length, const MPI::Datatype &type) {
    assert(type == MPI::INT);
    std::copy_n(static_cast<const int *>(in), length, static_cast<int *>(inout));
}

void keep_last(const void *, void *, int, const MPI::Datatype &) {}

void reductions(int rank, int ranks) {
    MPI::Op first, last;
    first.Init(keep_first, false);
    last.Init(keep_last, false);
    int mine = rank + 5, got = 0;
    MPI::COMM_WORLD.Allreduce(&mine, &got, 1, MPI::INT, first);
    assert(got == 5);
    MPI::COMM_WORLD.Allreduce(&mine, &got, 1, MPI::INT, last);
    assert(got == ranks + 4);
    first.Free();
    last.Free();
}

int copy_next(const MPI::Comm &comm, int, void *, void *in, void *out, bool &flag) {
    *static_cast<int **>(out) = static_cast<int *>(in) + 1;
    flag = comm.Get_size() == MPI::COMM_WORLD.Get_size();
    return MPI::SUCCESS;
}

int note_deletion(MPI::Comm &, int, void *value, void *extra) {
    *static_cast<int *>(extra) = *static_cast<int *>(value);
    return MPI::SUCCESS;
}

void attributes() {
    int values[] = {11, 22}, deleted = 0, *got = nullptr;
    int key = MPI::Comm::Create_keyval(copy_next, note_deletion, &deleted);
    MPI::COMM_WORLD.Set_attr(key, values);
    MPI::Intracomm copy = MPI::COMM_WORLD.Dup();
    assert(copy.Get_attr(key, &got) && *got == 22);
    copy.Free();
    assert(deleted == 22);
    MPI::COMM_WORLD.Delete_attr(key);
    assert(deleted == 11);
}

int handled;

void note_error(MPI::Comm &comm, int *code, ...) {
    assert(comm.Get_size() == 1);
    handled = MPI::Get_error_class(*code);
}

void errors() {
    MPI::Errhandler handler = MPI::Comm::Create_errhandler(note_error);
    MPI::COMM_SELF.Set_errhandler(handler);
    MPI::COMM_SELF.Send(&handled, 1, MPI::INT, 9, 0);
    assert(handled == MPI::ERR_RANK);
#ifdef MPICH
    handled = 0;
    MPI::COMM_SELF.Set_errhandler(MPI::ERRORS_THROW_EXCEPTIONS);
    try {
        MPI::COMM_SELF.Send(&handled, 1, MPI::INT, 0, -5);
    } catch (MPI::Exception &error) {
        handled = error.Get_error_class();
    }
    assert(handled == MPI::ERR_TAG);
#endif
}

} // namespace

int main(int argc, char **argv) {
    MPI::Init(argc, argv);
    int rank = MPI::COMM_WORLD.Get_rank(), ranks = MPI::COMM_WORLD.Get_size();
    int left = (rank + ranks - 1) % ranks, got = -1;
    MPI::Status status;
    MPI::COMM_WORLD.Sendrecv(&rank, 1, MPI::INT, (rank + 1) % ranks, 3, &got, 1, MPI::INT, left, 3, status);
    assert(got == left && status.Get_source() == left && status.Get_count(MPI::INT) == 1);
    reductions(rank, ranks);
    attributes();
    errors();
    MPI::Finalize();
}
