#!/usr/bin/env bash
# Tries `launch` on three hosts that are network namespaces, each with a real sshd: a clean run, a run in which one
# link is cut, and the same with --retries. The launcher and the bridge are in a fourth namespace, so nothing here
# touches the machine's own network.
#
# usage, as root: scripts/namespaces.sh BINARY
set -euo pipefail

binary=$(realpath "${1:?usage: $0 BINARY}")
work=$(mktemp -d)
prefix=triadic-$$
switch=$prefix-switch
job=(clustering gen:rmat,scale=19 --threads 1 --timeout 4 --connect-timeout 30)

clean_up() {
    for space in "$switch" "$prefix"-{1,2,3}; do
        ip netns pids "$space" 2>/dev/null | xargs -r kill 2>/dev/null || true
        ip netns delete "$space" 2>/dev/null || true
    done
    rm -rf "$work"
}
trap clean_up EXIT

fail() {
    echo "test namespaces ... FAILED: $1"
    cat "$work/log" 2>/dev/null
    exit 1
}

wait_for() {
    local deadline=$((SECONDS + 90))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.02
    done
}

build_network() {
    ssh-keygen -q -t ed25519 -N '' -f "$work/host_key"
    ssh-keygen -q -t ed25519 -N '' -f "$work/user_key"
    mkdir -p /run/sshd
    ip netns add "$switch"
    ip -n "$switch" link add bridge0 up type bridge
    ip -n "$switch" address add 192.0.2.254/24 dev bridge0
    for host in 1 2 3; do
        ip netns add "$prefix-$host"
        ip -n "$switch" link add "port$host" type veth peer name eth0 netns "$prefix-$host"
        ip -n "$switch" link set "port$host" master bridge0 up
        ip -n "$prefix-$host" address add "192.0.2.$host/24" dev eth0
        ip -n "$prefix-$host" link set eth0 up
        mkdir "$work/home$host"
        cat >"$work/sshd$host" <<EOF
ListenAddress 192.0.2.$host
HostKey $work/host_key
AuthorizedKeysFile $work/user_key.pub
PidFile $work/pid$host
PermitRootLogin prohibit-password
PasswordAuthentication no
StrictModes no
UsePAM yes
SetEnv HOME=$work/home$host
EOF
        ip netns exec "$prefix-$host" /usr/sbin/sshd -f "$work/sshd$host"
        wait_for test -s "$work/pid$host"
        echo "192.0.2.$host:7400" >>"$work/hosts"
        echo "192.0.2.$host $(cat "$work/host_key.pub")" >>"$work/known_hosts"
    done
}

launch() {
    local ssh="ssh -F /dev/null -i $work/user_key -o BatchMode=yes -o UserKnownHostsFile=$work/known_hosts"
    ip netns exec "$switch" timeout 150 "$binary" launch --hosts "$work/hosts" --ssh "$ssh" --copy "$@" \
        -- "${job[@]}" -o "$work/cluster.tsv" >"$work/log" 2>&1
}

sent_by_host_3() {
    ip netns exec "$switch" cat /sys/class/net/port3/statistics/rx_bytes
}

has_sent() {
    (($(sent_by_host_3) > $1))
}

# Starts a launch, and cuts the third host's link once that host has sent part of its share.
launch_and_cut() {
    local enough=$(($(sent_by_host_3) + 4000000))
    rm -f "$work/cluster.tsv"
    launch "$@" &
    launcher=$!
    wait_for has_sent "$enough"
    ip -n "$switch" link set port3 down
}

no_job_runs() {
    for process in $(for host in 1 2 3; do ip netns pids "$prefix-$host"; done); do
        [[ $(cat "/proc/$process/comm" 2>/dev/null) != triadic* ]] || return 1
    done
}

build_network
"$binary" "${job[@]}" -o "$work/alone.tsv" >/dev/null

launch || fail "the launch failed"
cmp "$work/alone.tsv" "$work/cluster.tsv" || fail "the tables differ"
echo "test namespaces::three_hosts_give_the_result_of_one ... ok"

launch_and_cut
status=0
wait "$launcher" || status=$?
((status == 1)) || fail "the status is $status"
grep -q 'lost rank 2 (192.0.2.3:7400)' "$work/log" || fail "the lost host is not named"
[[ ! -e $work/cluster.tsv ]] || fail "a table was written"
wait_for no_job_runs
ip -n "$switch" link set port3 up
echo "test namespaces::a_cut_link_fails_the_job_cleanly ... ok"

launch_and_cut --retries 2
wait_for grep -q 'retry 1' "$work/log"
ip -n "$switch" link set port3 up
wait "$launcher" || fail "the retry failed"
cmp "$work/alone.tsv" "$work/cluster.tsv" || fail "the tables differ after a retry"
wait_for no_job_runs
echo "test namespaces::a_retry_gives_the_right_result ... ok"
