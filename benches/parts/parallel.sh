#!/bin/bash
# two native processes against one
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

ranks=$(sized 65536 512) steps=$(sized 30 3)
compile c-examples/halo.c
simulate 1 "$ranks" halo "$steps"
alone=$seconds
figure "halo, $ranks ranks, $steps steps, one process" "$alone" s
simulate 2 "$ranks" halo "$steps"
figure "halo, $ranks ranks, $steps steps, two processes" "$seconds" s
figure "speed-up" "$(calculate "$alone / $seconds")" x '>=' 1.6
