#!/bin/bash
# memory a rank, time a message as ranks grow, and the hard cases
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

million=$(sized 1048576 1024)

# Usage: memory SOURCE RANKS ['<=' TARGET]
memory() {
    compile "$1"
    simulate 1 "$2" hello
    figure "$1, $2 ranks: time" "$seconds" s
    figure "$1, $2 ranks: peak memory" "$(calculate "$peak / $2")" "B a rank" "${@:3}"
}
memory c-examples/hello.c "$million" '<=' 1280
memory fortran-examples/hello.f90 $((million / 4))
memory benches/programs/hello.cpp $((million / 4))

# The same number of messages each time. Start-up counts too.
compile c-examples/ring.c
messages=$(sized 50000000 200000)
costs=()
for ranks in $(sized "10000 100000 1000000" "100 1000 10000"); do
    simulate 1 "$ranks" ring $((messages / ranks))
    costs+=("$(calculate "$seconds * 1e9 / $messages")")
    figure "ring, $ranks ranks, $((messages / ranks)) steps" "${costs[-1]}" "ns a message"
done
figure "growth of the time a message" "$(calculate "${costs[-1]} / ${costs[0]}")" x '<=' 3

compile benches/programs/unexpected.c
waiting=$(sized 100000 100)
simulate 1 2 unexpected "$waiting"
figure "$waiting unexpected messages of one sender, newest first" "$seconds" s
simulate 1 $((waiting + 1)) unexpected 1
figure "$waiting unexpected messages of as many senders, newest first" "$seconds" s

compile benches/programs/split.c
simulate 1 "$million" split
figure "MPI_Comm_split and MPI_Comm_dup, $million ranks: time" "$seconds" s
figure "MPI_Comm_split and MPI_Comm_dup, $million ranks: peak memory" "$(calculate "$peak / $million")" "B a rank"

compile benches/programs/flood.c
for count in $(sized "1000000 10000000" "1000 10000"); do
    simulate 1 2 flood "$count"
    figure "a sender $count KiB ahead of its receiver: peak memory" "$(calculate "$peak / 2^20")" MiB
done
