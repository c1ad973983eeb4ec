#!/bin/bash
# a calibrated network against real runs on two ranks; NPB names your folder of class A executables
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

: "${NPB:?name the folder that holds cg.A.x, mg.A.x, ft.A.x, is.A.x and ep.A.x}"
rounds=$repeats repeats=1
real=(mpirun.mpich -np 2)
predicted=(xsim run -n 2 --network @machine.toml)

# Reads numbers, and prints their median, the least and the most.
spread() { sort -g | awk '{ x[NR] = $1 } END { print (x[int((NR + 1) / 2)] + x[int(NR / 2) + 1]) / 2, x[1], x[NR] }'; }

# The file $1 has a line "CASE REAL PREDICTED" for each pair of runs. Leaves each case's error in ./errors.
compare() {
    local name real_time predicted_time error least most
    printf '%-9s %12s %12s %8s  %s\n' "$2" real predicted error 'errors of single pairs'
    : >errors
    while read -r name; do
        read -r real_time _ < <(awk -v name="$name" '$1 == name { print $2 }' "$1" | spread)
        read -r predicted_time _ < <(awk -v name="$name" '$1 == name { print $3 }' "$1" | spread)
        read -r _ least most < <(awk -v name="$name" '$1 == name { print 100 * ($3 / $2 - 1) }' "$1" | spread)
        error=$(calculate "100 * ($predicted_time / $real_time - 1)")
        printf '%-9s %10.4g s %10.4g s %+7.1f%%  %+.1f%% to %+.1f%%\n' "$name" "$real_time" "$predicted_time" "$error" "$least" "$most"
        echo "${error#-}" >>errors
    done < <(awk '!seen[$1]++ { print $1 }' "$1")
    read -r median_error _ worst_error < <(spread <errors)
}

# NPB prints its time to 10 ms only, but its rate to more digits: this is its time for 10^9 operations.
npb_time() {
    measure 'Verification *= *SUCCESSFUL' "$@"
    awk -F = '/Mop\/s total/ { print 1000 / $2 }' out
}

mpicc.mpich -O2 "$repository/c-examples/pingpong.c" -o pingpong
for ((round = 0; round < rounds; round++)); do
    # Before every round, because a virtual machine's latency drifts.
    xsim calibrate -o machine.toml >/dev/null
    measure '^4194304 ' "${real[@]}" ./pingpong
    mv out real
    measure '^4194304 ' "${predicted[@]}" ./pingpong
    cut -d ' ' -f 2 out | paste -d ' ' real - >>pingpong.times
    for name in $(sized "cg mg ft is ep" is); do
        real_time=$(npb_time "${real[@]}" "$NPB/$name.A.x")
        for processes in 2 1; do
            predicted_time=$(npb_time "${predicted[@]}" -j $processes "$NPB/$name.A.x")
            echo "$name.A $real_time $predicted_time" >>npb.$processes.times
        done
    done
done
compare pingpong.times bytes
figure "ping-pong: median error" "$median_error" %
figure "ping-pong: largest error" "$worst_error" % '<=' 10
# On two processes the ranks compete for the host's caches and memory, as the real ones do.
for processes in 1 2; do
    echo "NPB's timed section, for 10^9 of its operations, with -j $processes:"
    compare npb.$processes.times benchmark
    figure "NPB, -j $processes: median error" "$median_error" % '<=' 5
    figure "NPB, -j $processes: largest error" "$worst_error" % '<=' 12
done
