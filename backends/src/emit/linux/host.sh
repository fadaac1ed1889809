#!/bin/sh
# Shapes and filters what a host sends, so that its switch has nothing to drop.
#
#   sh @host@.sh up|down [INTERFACE]
#
# The interface is eth0 unless it is named. It can be run again.
@functions@

name=${1:-eth0}
case $name in *[!A-Za-z0-9_.-]*) fail "$name is not the name of an interface" 2 ;; esac

plan() {
    @plan@
}

rules() {
    cat << EOF
table ip coder
delete table ip coder
EOF
    [ "$verb" = down ] || cat << EOF
table ip coder {
    chain leaving {
        type filter hook postrouting priority 200; policy accept;
        oifname != "$name" accept
        @rules@
    }
}
EOF
}

release "$name"
[ "$verb" = down ] || plan | tc -batch -
rules | nft -f -
