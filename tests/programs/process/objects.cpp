// C++: global objects, streams, exceptions in flight, and the clocks.
#include "turns.h"
#include <chrono>
#include <condition_variable>
#include <fstream>
#include <iostream>
#include <thread>

struct Farewell {
    std::string name;
    ~Farewell() { std::cout << name << " destroyed\n"; }
};

struct Unwinding {
    int expected;
    ~Unwinding() {
        take_turns();
        CHECK(std::uncaught_exceptions() == expected);
    }
};

static Farewell global{"a global of rank "};
static thread_local Farewell local{"a thread-local of rank "};
static std::ofstream file;

static void exceptions(int rank) {
    try {
        try {
            throw rank;
        } catch (...) {
            take_turns();
            throw;
        }
    } catch (int thrown) {
        CHECK(thrown == rank);
    }
    try {
        Unwinding guard{rank % 2};
        if (rank % 2) throw rank;
    } catch (int) {
    }
}

static void clocks() {
    using namespace std::chrono;
    auto before = steady_clock::now();
    std::this_thread::sleep_for(is_simulated() ? 100h : 1ms);
    CHECK(!is_simulated() || steady_clock::now() - before == 100h);
    std::mutex mutex;
    std::unique_lock<std::mutex> lock(mutex);
    CHECK(!std::condition_variable().wait_for(lock, 2ms, [] { return false; }));
}

int main(int argc, char **argv) {
    std::ios::sync_with_stdio(false);
    int rank = start(&argc, &argv), number = -1;
    global.name += std::to_string(rank);
    local.name += std::to_string(rank);
    file.open("file" + std::to_string(rank));
    file << "written by " << rank;
    if (rank == 1) std::cout << std::hex;
    if (rank == 0 || is_simulated()) std::cin >> number;
    std::cout << "rank " << rank;
    if (is_simulated()) std::cout << std::flush;
    exceptions(rank);
    std::cout << " has " << 255 << " and read " << (rank == 0 ? number : 0) << std::endl;
    CHECK(rank == 0 || number == -1);
    clocks();
    return MPI_Finalize();
}
