#!/bin/bash
# the million-node Slim Fly and the 524,288-node fat-tree, on two native processes
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

repeats=1

# Usage: largest SHAPE DURATION ['<=' SECONDS]
largest() {
    measure packets_delivered xsim traffic --json -j 2 --network "$1,latency=50ns,bandwidth=100Gbps" --load 0.1 --duration "$2"
    figure "$1, $2 at 10% load: time" "$seconds" s "${@:3}"
    figure "  packets delivered" "$(jq '.runs[0].packets_delivered' out)" packets
    figure "  peak memory of the larger process" "$(calculate "$peak / 2^30")" GiB '<=' 12
}
largest "slimfly:$(sized q=163,p=19 q=5,p=3),routing=minimal" 100us '<=' 198
largest "fattree:$(sized ports=128 ports=8),levels=3" 100us
