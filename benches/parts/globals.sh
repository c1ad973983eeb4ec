#!/bin/bash
# what large global variables add to the switches between ranks
# shellcheck source=../common.sh
source "$(dirname "$0")/../common.sh"

ranks=8 barriers=$(sized 5000 50)

# Usage: barriers MEGABYTES STRIDE; sets `seconds`
barriers() {
    mpicc.mpich -O2 -DMEGABYTES="$1" "$repository/benches/programs/large_globals.c" -o large_globals
    measure 'large_globals ok' xsim run --quiet -n $ranks ./large_globals "$2" "$barriers"
}

added() { calculate "1e6 * ($seconds - $without) / ($ranks * $barriers)"; }

barriers 0 1
without=$seconds
figure 'no large globals: the whole run' "$(calculate "1e3 * $without")" ms
barriers 200 4000000
figure '200 MB, 51 pages in use: over no large globals' "$(calculate "$seconds / $without")" times '<=' 5
figure '200 MB, 51 pages in use: added to a switch' "$(added)" us
barriers 200 200000000
figure '200 MB, 2 pages in use: added to a switch' "$(added)" us
barriers 200 400000
figure '200 MB, 501 pages in use: added to a switch' "$(added)" us
barriers 200 40000
figure '200 MB, 5,001 pages in use: added to a switch' "$(added)" us
barriers 1 64
figure '1 MB, all in use: added to a switch' "$(added)" us
