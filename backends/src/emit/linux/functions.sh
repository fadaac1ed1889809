# shellcheck shell=sh
set -eu
depth=${QUEUE_DEPTH:-20}

fail() {
    echo "$0: $1" >&2
    exit "${2:-1}"
}

case "${1:-}" in
    up | down) verb=$1 && shift ;;
    *) fail "the first argument is up or down" 2 ;;
esac

# Removes our queues from an interface. Fails if it has somebody else's.
release() {
    ip link show dev "$1" > /dev/null 2>&1 || fail "there is no interface $1; name the right one"
    case "$(tc qdisc show dev "$1" root)" in
        "qdisc htb c0de:"*) tc qdisc del dev "$1" root ;;
        "qdisc "*" 0: "* | "") ;;
        *) [ "$verb" = down ] || fail "$1 has queues that coder did not make; remove them first" ;;
    esac
}

# The rest write commands for tc.
# rates RATE CEILING: each may save up 50 ms, or time that a busy machine loses would be lost to it.
rates() {
    burst=$(($1 < 16000000000 ? $1 / 160 + 1600 : 100000000))
    cburst=$(($2 < 16000000000 ? $2 / 160 + 1600 : 100000000))
    htb="htb rate ${1}bit ceil ${2}bit burst $burst cburst $cburst quantum 1600"
}

# A short queue keeps a flood from using up the sender's buffer.
leaf() {
    rates "$1" "$2"
    echo "class add dev $device parent c0de:1 classid c0de:$class $htb"
    echo "qdisc add dev $device parent c0de:$class handle $class: pfifo limit $depth"
}

# shape DEVICE CAPACITY SPARE: SPARE is the rate of the traffic that no queue takes.
shape() {
    device=$1 capacity=$2 class=2 queues=2 filters=0
    echo "qdisc add dev $device root handle c0de: htb default 2"
    rates "$capacity" "$capacity"
    echo "class add dev $device parent c0de: classid c0de:1 $htb"
    leaf "$3" "$capacity"
}

# queue RATE [CAP]
queue() {
    queues=$((queues + 1))
    class=$(printf %x $queues)
    leaf "$1" "${2:-$capacity}"
}

# filter ETHERTYPE MATCH...: the last queue takes these frames.
filter() {
    filters=$((filters + 1)) type=$1
    shift
    echo "filter add dev $device parent c0de: protocol all prio $((filters / 2000 + 1)) u32 match u16 $type 0xffff at -2 $* flowid c0de:$class"
}

takes() { filter 0x0800 "$@"; }
takes6() { filter 0x86dd "$@"; }

# later MATCH...: those that are later fragments. A filter cannot ask for an offset that is not 0, only for a bit of it.
bits="1 2 4 8 16 32 64 128 256 512 1024 2048 4096"
later() { for bit in $bits; do takes "$@" match u16 "$bit" "$(printf %#x "$bit")" at 6; done; }
later6() { for bit in $bits; do takes6 "$@" match u16 $((8 * bit)) "$(printf %#x $((8 * bit)))" at 42; done; }

# pair SOURCE DESTINATION
pair() {
    takes match ip src "$1" match ip dst "$2"
}
