# shellcheck shell=bash
# What the parts share. benches/run start ends them in a scratch folder, with these variables.
set -euo pipefail
: "${repository:?start this through benches/run}" "${build:?}" "${repeats:?}" "${small:?}"
PATH=$build:$PATH

# Usage: sized FULL SMALL
sized() { if $small; then echo "$2"; else echo "$1"; fi; }

# Usage: calculate EXPRESSION
calculate() { awk "BEGIN { printf \"%.9g\", $1 }"; }

# Relinks a source file of the repository as ./NAME.
compile() {
    local compiler=mpicc.mpich name
    name=$(basename "${1%.*}")
    [[ $1 != *.cpp ]] || compiler=mpicxx.mpich
    [[ $1 != *.f90 ]] || compiler=mpif90.mpich
    $compiler -O2 "$repository/$1" -L"$build" -Wl,-rpath,"$build" -lxsim -o "$name"
}

# Runs a command that must succeed and print $1. Sets `seconds` and `peak` (bytes, of its largest
# process) for the whole command, and leaves its standard output in ./out.
measure() {
    local expected=$1 run start
    shift
    rm -f samples
    for ((run = 0; run < repeats; run++)); do
        start=$EPOCHREALTIME
        if ! command time --format %M --output kibibytes "$@" >out 2>err </dev/null; then
            printf 'failed: %s\n%s\n' "$*" "$(tail -n 5 err kibibytes)" >&2
            exit 1
        fi
        end=$EPOCHREALTIME
        echo "$(calculate "$end - $start") $(($(<kibibytes) * 1024))" >>samples
        grep -Eq -- "$expected" out || { echo "no \"$expected\" from: $*" >&2 && exit 1; }
    done
    # shellcheck disable=SC2034 # For the caller.
    read -r seconds peak < <(sort -g samples | sed -n "$(((repeats + 1) / 2))p")
}

# Usage: simulate NATIVE_PROCESSES RANKS NAME [ARGUMENT...]; writes ./summary.json
simulate() {
    local launcher=()
    (($1 == 1)) || launcher=(mpirun.mpich -np "$1")
    measure " ok ranks=$2" "${launcher[@]}" "./$3" -xsim-np "$2" -xsim-cpu off -xsim-summary summary.json "${@:4}"
}

mebibytes() { printf '%.1f MiB' "$(calculate "$1 / 2^20")"; }

# Usage: verdict VALUE '<='|'>=' TARGET
verdict() {
    awk -v value="$1" -v sense="$2" -v target="$3" 'BEGIN {
        met = sense == "<=" ? value <= target : value >= target
        printf "(target %s %s: %s)", sense, target, met ? "met" : sprintf("MISSED by %.1f%%", 100 * sqrt((value / target - 1) ^ 2))
    }'
}

# Usage: figure WHAT VALUE UNIT ['<='|'>=' TARGET]
figure() {
    local digits=3
    [[ $(calculate "($2 < 100)") == 1 ]] || digits=0
    printf "%-62s %12.${digits}f %s%s\n" "$1" "$2" "$3" "${4:+ $(verdict "$2" "$4" "$5")}"
}
