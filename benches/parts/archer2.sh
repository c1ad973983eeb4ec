#!/bin/bash
# fits ARCHER2 to 1 and 2 nodes, and judges the preset on 8 and 32; needs 8 GiB, and PLOTS keeps the files
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

measurements=$repository/benches/measurements
# 46 groups hold its 5,860 nodes, and 3 global links on a switch are the fewest that join them.
hardware=dragonfly:p=8,a=16,h=3,groups=46,nics=2,bandwidth=100Gbps+star:size=2,node=yes+star:size=64

echo "Fitted to 1 and 2 nodes:"
xsim calibrate --from "$measurements/archer2-small.csv" --network $hardware --coll cray \
    --effort "$(sized 1 0.02)" -o archer2.toml
values() { sed '/^#/d; /^validated/d; s/ *#.*//' "$1"; }
if ! diff <(values archer2.toml) <(values "$repository/crates/network/presets/archer2.toml") >/dev/null; then
    echo "This fit differs from the preset."
fi

# The cases that a program with buffers of its own, such as programs/colltime.c, can run in 20 GiB.
awk -F , -v most="$(sized $((20 << 30)) $((4 << 20)))" '{
    ranks = $2 * $3
    blocks = $1 == "alltoall" ? 2 * ranks : $1 == "allgather" ? ranks + 1 : 2
    if (NR == 1 || ranks * blocks * $4 <= most) print
}' "$measurements/archer2-large.csv" >large.csv

# On one core, so that the largest cases do not run at once.
core=$(awk '/^Cpus_allowed_list/ { print $2 + 0 }' /proc/self/status)
taskset -c "$core" xsim calibrate --check --network archer2 --from large.csv --effort 1000 --memory 16GiB \
    --svg archer2.svg --json >check.json
echo
echo "The preset on 8 and 32 nodes:"
jq -r '.cases | group_by([.benchmark, .nodes])[]
    | (map(.predicted_seconds / .measured_seconds) | sort) as $ratios
    | [.[0].benchmark, .[0].nodes, length, ($ratios | map(. - 1 | fabs) | sort | .[length / 2 | floor]), $ratios[0], $ratios[-1]]
    | @tsv' check.json |
    awk '{ printf "%-10s %3d nodes %3d cases: median error %5.1f%%, %.2f to %.2f of the real time\n", $1, $2, $3, 100 * $4, $5, $6 }'
figure "ARCHER2: median error" "$(jq '100 * .median_error' check.json)" % '<=' 25
figure "ARCHER2: cases within a factor of 2" "$(jq '100 * .within_factor_of_2 / .simulated_cases' check.json)" % '>=' 90

if [[ -n ${PLOTS:-} ]]; then
    mkdir -p "$PLOTS"
    cp archer2.svg archer2.toml "$PLOTS"
fi
