#!/bin/bash
# 100 million tasks on 10,000 nodes of 1,000 cores; the targets are a tenth of SimMatrix's times
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

nodes=$(sized 10000 10) cores=1000 tasks_per_core=10

# Usage: schedule SCHEDULER MICROSECONDS_A_TASK
schedule() {
    measure efficiency xsim tasks --json --scheduler "$1" --nodes "$nodes" --cores $cores \
        --tasks-per-core $tasks_per_core --length 0s..10000s
    figure "$1: time" "$(calculate "$seconds * 1e6 / $(jq .tasks out)")" "us a task" '<=' "$2"
    figure "$1: peak memory" "$(calculate "$peak / $nodes / $cores")" "B a core" '<=' 16
}
schedule central 0.63
schedule stealing 5.9
