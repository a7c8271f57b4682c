# shellcheck shell=bash
# What the tests on network namespaces share. Each host is a namespace with the address 192.0.2.N. They are joined by a
# bridge in one more namespace, the switch, so nothing here touches the machine's own network.
set -euo pipefail

suite=$(basename "$0" .sh)
binary=$(realpath "${1:?usage, as root: $0 BINARY}")
work=$(mktemp -d)
prefix=triadic-$$
switch=$prefix-switch
spaces=()

clean_up() {
    for space in "${spaces[@]}"; do
        ip netns pids "$space" | xargs -r kill -KILL 2>/dev/null || true
        ip netns delete "$space" || true
    done
    rm -rf "$work"
}
trap clean_up EXIT

pass() {
    echo "test $suite::$1 ... ok"
}

fail() {
    echo "test $suite ... FAILED: $1"
    tail -n 20 "$work"/*log 2>/dev/null
    exit 1
}

wait_for() {
    local deadline=$((SECONDS + 90))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.02
    done
}

add_space() {
    ip netns add "$1"
    spaces+=("$1")
    ip -n "$1" link set lo up
}

# Makes the switch, at 192.0.2.254, and this many hosts.
build_network() {
    add_space "$switch"
    ip -n "$switch" link add bridge0 up type bridge
    ip -n "$switch" address add 192.0.2.254/24 dev bridge0
    for host in $(seq "$1"); do
        add_space "$prefix-$host"
        ip -n "$switch" link add "port$host" type veth peer name eth0 netns "$prefix-$host"
        ip -n "$switch" link set "port$host" master bridge0 up
        ip -n "$prefix-$host" address add "192.0.2.$host/24" dev eth0
        ip -n "$prefix-$host" link set eth0 up
    done
}

# Whether a file matches the pattern.
exists() {
    compgen -G "$1" >/dev/null
}
