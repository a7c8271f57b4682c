#!/usr/bin/env bash
# Tries `launch` on three hosts that are network namespaces, each with a real sshd: with links that are cut, and with
# the settings of OpenSSH and the login shells that stand in a launcher's way.
#
# usage, as root: scripts/ci/namespaces.sh BINARY
source "$(dirname "$0")/network.sh"

large=(clustering gen:rmat,scale=19 --threads 1 --timeout 4 --connect-timeout 30)
small=(clustering gen:rmat,scale=8 --threads 1)
ssh="ssh -F /dev/null -i $work/user_key -o ConnectTimeout=2 -o UserKnownHostsFile=$work/known_hosts"

# start_sshd HOST PORT [SETTING...]
start_sshd() {
    local name=$work/sshd-$1-$2
    mkdir -p "$work/home$1"
    printf '%s\n' "${@:3}" >"$name"
    cat >>"$name" <<EOF
ListenAddress 192.0.2.$1:$2
HostKey $work/host_key
AuthorizedKeysFile $work/user_key.pub
PidFile $name.pid
PermitRootLogin prohibit-password
PasswordAuthentication no
StrictModes no
UsePAM yes
SetEnv HOME=$work/home$1
EOF
    ip netns exec "$prefix-$1" /usr/sbin/sshd -f "$name"
    wait_for test -s "$name.pid"
    echo "192.0.2.$1,[192.0.2.$1]:$2 $(cat "$work/host_key.pub")" >>"$work/known_hosts"
}

# launch HOSTS SSH [FLAG...] -- JOB...
launch() {
    rm -f "$work/cluster.tsv"
    ip netns exec "$switch" timeout 150 "$binary" launch --hosts "$work/$1" --ssh "${@:2}" -o "$work/cluster.tsv" \
        >"$work/log" 2>&1
}

sent_by_host_3() {
    ip netns exec "$switch" cat /sys/class/net/port3/statistics/rx_bytes
}

has_sent() {
    (($(sent_by_host_3) > $1))
}

# Starts the large job, and cuts the third host's link once that host has sent part of its share.
launch_and_cut() {
    local enough=$(($(sent_by_host_3) + 4000000))
    launch hosts "$ssh" --copy "$@" -- "${large[@]}" &
    launcher=$!
    wait_for has_sent "$enough"
    ip -n "$switch" link set port3 down
}

no_job_runs() {
    for process in $(for host in 1 2 3; do ip netns pids "$prefix-$host"; done); do
        [[ $(cat "/proc/$process/comm" 2>/dev/null) != triadic* ]] || return 1
    done
}

has_table_of() {
    cmp "$work/$1.tsv" "$work/cluster.tsv" || fail "the tables differ"
}

ssh-keygen -q -t ed25519 -N '' -f "$work/host_key"
ssh-keygen -q -t ed25519 -N '' -f "$work/user_key"
mkdir -p /run/sshd
build_network 3
for host in 1 2 3; do
    start_sshd "$host" 22
    echo "192.0.2.$host:7400" >>"$work/hosts"
done
"$binary" "${large[@]}" -o "$work/large.tsv" >/dev/null
"$binary" "${small[@]}" -o "$work/small.tsv" >/dev/null

launch hosts "$ssh" --copy -- "${large[@]}" || fail "the launch failed"
has_table_of large
pass three_hosts_give_the_result_of_one

launch_and_cut
status=0
wait "$launcher" || status=$?
((status == 1)) || fail "the status is $status"
grep -q 'lost rank 2 (192.0.2.3:7400)' "$work/log" || fail "the lost host is not named"
[[ ! -e $work/cluster.tsv ]] || fail "a table was written"
wait_for no_job_runs
ip -n "$switch" link set port3 up
pass a_cut_link_fails_the_job_cleanly

launch_and_cut --retries 2
wait_for grep -q 'retry 1' "$work/log"
ip -n "$switch" link set port3 up
wait "$launcher" || fail "the retry failed"
has_table_of large
wait_for no_job_runs
pass a_retry_gives_the_right_result

launch hosts "$ssh" --retries 1 -- "${large[@]}" --checkpoint "$work/checkpoint" --checkpoint-every 0 &
launcher=$!
wait_for exists "$work/checkpoint/*-sums-manifest"
ip -n "$switch" link set port3 down
wait "$launcher" || fail "the job did not go on without the third host"
grep -q 'dropped 192.0.2.3:7400' "$work/log" || fail "the dropped host is not named"
grep -q 'resumed with the count so far' "$work/log" || fail "the job did not resume"
has_table_of large
wait_for no_job_runs
ip -n "$switch" link set port3 up
pass a_retry_resumes_without_a_host_that_stays_away

start_sshd 1 2201 "MaxStartups 3"
seq -f '192.0.2.1:%g' 7401 7420 >"$work/crowd"
launch crowd "$ssh -p 2201" -- "${small[@]}" || fail "20 processes behind one sshd failed"
has_table_of small
pass twenty_processes_get_past_max_startups

rm -r "$work"/home?/.cache
launch hosts "$ssh -o RequestTTY=force" --copy -- "${small[@]}" || fail "a forced terminal failed the job"
! grep -q '"key"' "$work/log" || fail "the key was echoed"
has_table_of small
pass a_forced_terminal_never_sees_the_key

# The launcher has a terminal here, on which ssh could ask about the unknown host key.
unknown="$binary launch --hosts $work/hosts --ssh 'ssh -F /dev/null -o UserKnownHostsFile=/dev/null' -- ${small[*]}"
status=0
ip netns exec "$switch" timeout 20 script -qec "$unknown" /dev/null </dev/null >"$work/log" || status=$?
((status == 1)) && grep -q 'Host key verification failed.*prompt' "$work/log" || fail "the status at a prompt is $status"
pass a_prompt_is_an_error_and_no_wait

awkward=$work/$'it\'s !1 \\\\ "$HOME" %s\nnext.txt'
"$binary" generate rmat,scale=8 -o "$awkward" >/dev/null
echo 192.0.2.2:7400 >"$work/one"
port=2210
for shell in fish tcsh; do
    start_sshd 2 $((++port)) "ForceCommand $shell -c \"\$SSH_ORIGINAL_COMMAND\""
    launch one "$ssh -p $port" --copy -- clustering "$awkward" || fail "$shell misread the command"
    has_table_of small
    pass "${shell}_passes_the_arguments_on"
done
