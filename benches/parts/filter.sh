#!/bin/bash
# what the noise filter costs, how well a prediction repeats, and what cold caches add
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

compile c-examples/halo.c
ranks=$(sized 32768 64)
for _ in 1 2 3 4 5; do
    xsim run -n "$ranks" --network torus:latency=1us,bandwidth=100Gbps --quiet --summary summary.json ./halo 10 >out
    jq .simulated_seconds summary.json
done | sort -g >predictions
figure 'five runs of halo: least' "$(calculate "1e3 * $(head -n 1 predictions)")" ms
figure 'five runs of halo: spread' "$(calculate "100 * ($(tail -n 1 predictions) / $(head -n 1 predictions) - 1)")" % '<=' 5

# Usage: cost CPU; what the filter adds to halo's wall time, from the fastest of alternating runs
cost() {
    local pairs=$((15 * repeats)) repeats=1 pair filter
    for ((pair = 0; pair < pairs; pair++)); do
        for filter in on off; do
            measure 'halo ok' ./halo -xsim-np "$(sized 1024 16)" -xsim-cpu "$1" -xsim-filter $filter 30
            echo "$seconds" >>"$filter-$1"
        done
    done
    calculate "100 * ($(sort -g "on-$1" | sed -n 1p) / $(sort -g "off-$1" | sed -n 1p) - 1)"
}
figure 'wall time that the filter adds to halo' "$(cost 1)" % '<=' 10
figure 'the same under -xsim-cpu off' "$(cost off)" %

# Usage: sweep RANKS SIDE STEPS; the median time of one, in microseconds
sweep() {
    local run
    for ((run = 0; run < repeats; run++)); do
        ./stencil -xsim-np "$1" -xsim-mn none "$2" "$3" 2>err | sed -n 's/.* step=\(.*\) us/\1/p' | grep .
    done | sort -g | sed -n "$(((repeats + 1) / 2))p"
}
compile benches/programs/stencil.c
for side in 32 64 192; do
    warm=$(sweep 1 $side 1000) cold=$(sweep "$(sized 4096 16)" $side 10)
    figure "a stencil of $((side * side / 64)) KiB: one rank" "$warm" us
    figure "a stencil of $((side * side / 64)) KiB: 4,096 ranks over one" "$(calculate "$cold / $warm")" times
done
