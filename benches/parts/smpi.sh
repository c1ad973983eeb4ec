#!/bin/bash
# whole-process time and peak memory beside SimGrid's SMPI
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

# SMPI's fastest settings: no compute time, a constant network with no routing, pairwise alltoall.
platform() {
    echo '<?xml version="1.0"?><!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">'
    echo '<platform version="4.1"><zone id="world" routing="None">'
    seq -f '<host id="host%g" speed="1Gf"/>' "$1"
    echo '</zone></platform>'
}
settings=(--cfg=smpi/simulate-computation:no --cfg=network/model:Constant --cfg=smpi/alltoall:pair)

layout='%-9s %6s %9s %9s %13s %9s %13s %8s %s\n'
# shellcheck disable=SC2059
row() { printf "$layout" "$@"; }

# Usage: compare WORKLOAD RANKS ARGUMENT LEAST_RATIO
compare() {
    local ranks argument
    ranks=$(sized "$2" 16) argument=$(sized "$3" 3)
    platform "$ranks" >platform.xml
    seq -f 'host%g' "$ranks" >hosts
    smpicc -O2 "$repository/c-examples/$1.c" -o "$1-smpi"
    measure "$1 ok ranks=$ranks" smpirun -np "$ranks" -platform platform.xml -hostfile hosts "${settings[@]}" "./$1-smpi" "$argument"
    local their_seconds=$seconds their_peak=$peak ratio

    compile "c-examples/$1.c"
    simulate 1 "$ranks" "$1" "$argument"
    ratio=$(calculate "$their_seconds / $seconds")
    row "$1" "$ranks" "$argument" "$(printf '%.2f s' "$their_seconds")" "$(mebibytes "$their_peak")" \
        "$(printf '%.3f s' "$seconds")" "$(mebibytes "$peak")" "$(printf '%.1fx' "$ratio")" "$(verdict "$ratio" '>=' "$4")"
}

row workload ranks argument SMPI peak xsim peak ratio ''
compare ring 1024 1000 50
compare halo 1024 30 50
compare workers 1024 400000 50
compare alltoall 256 20 10
compare statics 64 5000 1
