#!/bin/bash
# what recording costs and replaying saves; with NPB, also on bt.A.x, cg.A.x and mg.A.x
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

verified='Verification *= *SUCCESSFUL'
replayed='"simulated_seconds"'

for name in ${NPB:+$(sized "bt cg mg" mg)}; do
    program=$NPB/$name.A.x
    measure "$verified" xsim run -n 64 "$program"
    plain=$seconds
    figure "$name.A, 64 ranks" "$plain" s
    measure "$verified" xsim run -n 64 --record recording "$program"
    figure "  recorded, against that" "$(calculate "$seconds / $plain")" x '<=' 1.1
    figure "  the recording" "$(calculate "$(du -sb recording | cut -f1) / 2^20")" MiB
    measure "$replayed" xsim replay recording --json
    figure "  replayed" "$seconds" s
    figure "  speed-up" "$(calculate "$plain / $seconds")" x '>=' 20
done

# Usage: memory WHAT [TARGET_BYTES]; for the last measurement
memory() {
    local target=()
    [[ -z ${2:-} ]] || target=('<=' "$(calculate "$2 / 2^20")")
    figure "$1 ($(printf %.1f "$seconds") s)" "$(calculate "$peak / 2^20")" MiB "${target[@]}"
}

compile c-examples/halo.c
ranks=$(sized 65536 512)
declare -A shorter
for steps in 3 30; do
    measure " ok ranks=$ranks" xsim run -n "$ranks" ./halo $steps
    run=$peak
    memory "halo, $ranks ranks, $steps steps"
    for what in recorded replayed explained; do
        case $what in
            recorded) measure " ok ranks=$ranks" xsim run -n "$ranks" --record recording ./halo $steps ;;
            replayed) measure "$replayed" xsim replay recording --json ;;
            explained) measure '"critical_path"' xsim explain recording --json ;;
        esac
        memory "  $what" "$run"
        [[ -z ${shorter[$what]:-} ]] ||
            figure "    against a tenth of the steps" "$(calculate "$peak / ${shorter[$what]}")" x '<=' 1
        shorter[$what]=$peak
    done
done
