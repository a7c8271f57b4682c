#!/usr/bin/env bash
# Starts a Slurm cluster of four nodes that are network namespaces, and runs cluster/slurm.sbatch on it, with requeues
# in mid-count. It also tries an interactive shell, and a job under Open MPI.
#
# usage, as root: scripts/ci/slurm.sh BINARY
# It needs Debian's slurmctld, slurmd, slurm-client, munge, openmpi-bin and iproute2.
source "$(dirname "$0")/network.sh"

sbatch_script=$(realpath "$(dirname "$0")/../../cluster/slurm.sbatch")
# Loading this is quick, and counting it is not.
graph=gen:rmat,scale=16
method=(--method sample --samples 200000)
export SLURM_CONF=$work/slurm.conf

# Runs a command in a namespace, under a host name, with the names of the cluster as its /etc/hosts.
on() {
    local space=$switch
    [[ $1 == head ]] || space=$prefix-${1#node}
    ip netns exec "$space" unshare --uts sh -c 'mount --bind "$0" /etc/hosts && hostname "$1" && shift && exec "$@"' \
        "$work/names" "$@"
}

configure() {
    mkdir "$work/bin" "$work/state" "$work"/spool-node{1,2,3,4}
    ln -s "$binary" "$work/bin/triadic"
    printf '127.0.0.1 localhost\n192.0.2.254 head\n' >"$work/names"
    for node in 1 2 3 4; do
        echo "192.0.2.$node node$node" >>"$work/names"
        # A listener has to ask for IPv4 peers on these nodes.
        ip netns exec "$prefix-$node" sh -c 'cd /proc/sys/net; [ ! -d ipv6 ] || echo 1 >ipv6/bindv6only'
    done
    (umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
    # A namespace shows no cgroups. Naming a plugin keeps slurmd from looking for them, and nothing here uses one.
    echo CgroupPlugin=cgroup/v1 >"$work/cgroup.conf"
    cat >"$SLURM_CONF" <<EOF
ClusterName=triadic
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node[1-4] CPUs=16 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES
EOF
}

nodes_are_idle() {
    [[ $(on head sinfo --noheader --format '%D %t' 2>/dev/null) == '4 idle' ]]
}

job_is() {
    on head scontrol show job "$job" | grep -q "JobState=$1"
}

# The output has this many lines with the words.
has_said() {
    (($(grep -c "$2" "$work/job.log") >= $1))
}

# Has the job requeued by a command, and checks that it saved its count on the way out.
requeue_by() {
    local before
    before=$(compgen -G 'table.tsv.checkpoint/*-sums-manifest' || true)
    on head "$@"
    wait_for job_is PENDING
    [[ $(compgen -G 'table.tsv.checkpoint/*-sums-manifest') != "$before" ]] || fail "SIGTERM saved nothing"
}

build_network 4
configure
cd "$work"
export PATH=$work/bin:$PATH
on head munged --foreground --force --key-file munge.key --socket "$work/munge.socket" --pid-file munge.pid \
    --seed-file munge.seed >munge.log 2>&1 &
wait_for test -S munge.socket
on head slurmctld -D >/dev/null 2>&1 &
for node in 1 2 3 4; do
    on "node$node" slurmd -D >/dev/null 2>&1 &
done
disown -a
triadic clustering "$graph" "${method[@]}" -o alone.tsv >/dev/null
wait_for nodes_are_idle

job=$(on head sbatch --parsable --cpus-per-task 1 --output job.log "$sbatch_script" "$graph" table.tsv "${method[@]}" --json)
wait_for exists 'table.tsv.checkpoint/*-graph-manifest'
sleep 0.3
requeue_by scontrol requeue "$job"
wait_for has_said 1 'resumed with the count so far'
pass a_requeued_job_saves_its_count_and_resumes

requeue_by scancel --batch --signal USR1 "$job"
wait_for has_said 2 'resumed with the count so far'
wait_for job_is COMPLETED
pass a_job_near_its_time_limit_requeues_itself

cmp alone.tsv table.tsv || fail "the tables differ"
has_said 1 '"resumed":true' || fail "the summary does not say that the job resumed"
! exists 'table.tsv.checkpoint' && ! exists '.triadic-key.*' || fail "the job left files behind"
pass four_nodes_give_the_result_of_one

# The processes of the job whose summary is in the file.
processes_in() {
    grep -o cpu_seconds "$1" | wc -l
}

tiny='triadic clustering gen:rmat,scale=8 --threads 1 --trusted-network --timeout 20 --json'
echo "$tiny >plain.log && srun --overlap --nodes 2 --ntasks 4 $tiny >nested.log </dev/null; true" >typed.sh
on head timeout 60 script -qec 'srun --nodes 2 --ntasks 4 --pty bash --norc' /dev/null >shell.log <<<'. typed.sh; exit'
(($(processes_in plain.log) == 1)) || fail "a command in an interactive shell did not run alone"
(($(processes_in nested.log) == 4)) || fail "a step that was started from an interactive shell did not run as one job"
pass an_interactive_shell_runs_commands_alone_and_steps_together

printf '127.0.0.1:7400\n127.0.0.1:7401\n' >hosts
mpirun=(on head timeout 60 mpirun --allow-run-as-root --oversubscribe -np 2)
"${mpirun[@]}" --bind-to none triadic clustering "$graph" --hosts hosts -o mpi.tsv --json >mpi.log 2>&1 || fail "mpirun failed"
triadic clustering "$graph" -o - 2>/dev/null | cmp - mpi.tsv || fail "the table of mpirun differs"
(($(processes_in mpi.log) == 2)) && ! grep -q warning mpi.log || fail "the ranks did not run quietly as one job"
pass mpirun_gives_the_result_of_one_process

if (($(lscpu --parse=core | grep -v '#' | sort -u | wc -l) > 1)); then
    "${mpirun[@]}" triadic clustering "$graph" --hosts hosts >mpi.log 2>&1 || fail "mpirun failed"
    grep -q -- '--bind-to none' mpi.log || fail "a rank that is bound to one core does not say so"
    pass a_rank_that_is_bound_to_one_core_says_so
fi
