#!/bin/sh
# Queues for the guarantees that cross a switch whose ports are Linux interfaces.
#
#   sh @switch@.queues.sh up|down [PORT=INTERFACE]...
#
# Port 1 is @switch@-eth1 unless it is named. Run it after the ports are added. It can be run again.
@functions@

interface() {
    for given in $names; do
        case $given in "$1"=*) echo "${given#*=}" && return ;; esac
    done
    echo "@switch@-eth$1"
}

# port NUMBER CAPACITY SPARE
port() {
    shape "$(interface "$1")" "$2" "$3"
}

plan() {
    @plan@
}

names=$*
for given in $names; do
    case " @ports@ " in *" ${given%%=*} "*) ;; *) echo "$0: port ${given%%=*} has no queues" >&2 ;; esac
done
for number in @ports@; do
    release "$(interface "$number")"
done
[ "$verb" = down ] || plan | tc -batch -
