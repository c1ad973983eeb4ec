#!/bin/bash
# in-network trees of radix 2 to 16 on tori of 128K to 512K nodes; PLOTS names a folder for the charts
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

nodes=$(sized 131072,262144,524288 512,1024)
compile c-examples/phasta.c
echo "a sum of one double after 20 ns of computing, in simulated microseconds, at $nodes nodes"
for radix in 2 3 4 6 8 10 12 16; do
    XSIM_COLL=allreduce=tree:radix=$radix,delay=100ns xsim sweep -n "$nodes" --cpu off \
        --network torus:latency=40ns,bandwidth=2GB/s --label "torus,radix=$radix" \
        --out "radix-$radix" ./phasta 1 0 0 1 >/dev/null
    printf 'radix %2d' "$radix"
    grep -ho '"simulated_seconds": *[^,]*' "radix-$radix"/*.json | cut -d: -f2 | sort -g |
        awk '{ printf " %8.3f", 1e6 * $1 } END { print "" }'
done
if [[ -n ${PLOTS:-} ]]; then
    mkdir -p "$PLOTS"
    xsim report radix-* --across radix --svg "$PLOTS" -o "$PLOTS/radix.html"
fi
