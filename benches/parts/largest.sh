#!/bin/bash
# hello at 16,777,216 ranks on two native processes; needs 24 GiB
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

ranks=$(sized 16777216 4096) repeats=1
compile c-examples/hello.c
simulate 2 "$ranks" hello
figure "hello, $ranks ranks: time" "$seconds" s
figure "hello, $ranks ranks: peak memory of both processes" "$(jq '.peak_memory_bytes / 1073741824' summary.json)" GiB '<=' 24
