#!/bin/bash
# packets a second on a Slim Fly of 3,042 nodes, at half load
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

# CODES moved this many a second in the same set-up, on one core of the same kind of machine.
codes_rate=20500
network=slimfly:q=13,p=9,latency=50ns,bandwidth=100Gbps,routing=minimal

measure packets_delivered xsim traffic --json --network "$network" --pattern uniform --load 0.5 --duration "$(sized 220us 2us)"
rate=$(calculate "$(jq '.runs[0].packets_delivered' out) / $seconds")
figure "minimal routing, uniform traffic, one process" "$rate" "packets/s"
figure "peak memory" "$(calculate "$peak / 2^20")" MiB
figure "against CODES's $codes_rate packets/s (not measured in this run)" "$(calculate "$rate / $codes_rate")" x '>=' 50
