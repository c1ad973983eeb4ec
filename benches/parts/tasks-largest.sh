#!/bin/bash
# ten billion tasks on a million nodes of 1,000 cores, under both schedulers; most of an hour
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

repeats=1 nodes=$(sized 1000000 10)

for scheduler in stealing central; do
    measure efficiency xsim tasks --json --scheduler $scheduler --nodes "$nodes" --cores 1000 \
        --tasks-per-core 10 --length 0s..10000s
    figure "$scheduler: time" "$seconds" s
    figure "  throughput" "$(jq .throughput out)" "tasks a second"
    figure "  peak memory" "$(calculate "$peak / 2^30")" GiB '<=' 24
done
