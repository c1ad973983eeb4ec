/* The xSim paper's `random` pattern: size * size messages of one int, each between two ranks chosen
   at random. Usage: random [SEED]

   In each round all ranks work out the same random circle through themselves, and send to the next
   on it. So receivers know their senders, and no other message disturbs the mean latency. */
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* A bijection on 0..size-1 chosen by a key: a Feistel network over two halves of `bits` bits,
   repeated until it lands below size. */
struct shuffle {
    uint64_t key;
    int bits, size;
};

enum { FEISTEL_ROUNDS = 6, FORWARDS = 0, BACKWARDS = 1 };

static uint64_t mix(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

static int apply(struct shuffle shuffle, int direction, uint64_t x) {
    uint64_t mask = ((uint64_t)1 << shuffle.bits) - 1;
    do {
        uint64_t half[2] = {x & mask, x >> shuffle.bits};
        for (int i = 0; i < FEISTEL_ROUNDS; i++) {
            int round = direction == FORWARDS ? i : FEISTEL_ROUNDS - 1 - i;
            half[round % 2] ^= mix(shuffle.key + half[1 - round % 2] * FEISTEL_ROUNDS + round) & mask;
        }
        x = half[0] | half[1] << shuffle.bits;
    } while (x >= (uint64_t)shuffle.size);
    return (int)x;
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    struct shuffle shuffle = {argc > 1 ? strtoull(argv[1], NULL, 10) : 1, 2, size};
    while ((int64_t)1 << 2 * shuffle.bits < size) shuffle.bits++;
    for (int round = 0; round < size; round++) {
        shuffle.key = mix(shuffle.key + 0x9e3779b97f4a7c15u);
        int place = apply(shuffle, FORWARDS, rank), sender;
        int to = apply(shuffle, BACKWARDS, (place + 1) % size);
        int from = apply(shuffle, BACKWARDS, (place + size - 1) % size);
        MPI_Sendrecv(&rank, 1, MPI_INT, to, 0, &sender, 1, MPI_INT, from, 0, MPI_COMM_WORLD,
                     MPI_STATUS_IGNORE);
        if (sender != from) MPI_Abort(MPI_COMM_WORLD, 1);
    }
    if (rank == 0) printf("random ok ranks=%d time=%.9f\n", size, MPI_Wtime());
    MPI_Finalize();
    return 0;
}
