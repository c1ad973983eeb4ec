#!/bin/bash
# 64 virtual ranks against one real rank; NPB names your folder of class A executables
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

: "${NPB:?name the folder that holds ep.A.x, mg.A.x, cg.A.x and ft.A.x}"
verified='Verification *= *SUCCESSFUL'

for name in $(sized "ep mg cg ft" mg); do
    program=$NPB/$name.A.x
    measure "$verified" "$program"
    real=$seconds
    figure "$name.A, one real rank" "$real" s
    measure "$verified" xsim run -n 64 --cpu off "$program"
    alone=$seconds
    figure "$name.A, 64 virtual ranks, one process" "$alone" s
    figure "  against the real rank" "$(calculate "$alone / $real")" x '<=' 1.5
    if [[ $name == ep || $name == mg ]]; then
        measure "$verified" xsim run -n 64 -j 2 --cpu off "$program"
        figure "$name.A, 64 virtual ranks, two processes" "$seconds" s
        figure "  speed-up" "$(calculate "$alone / $seconds")" x '>=' 1.6
    fi
done
