#!/usr/bin/env bash
#SBATCH --job-name=triadic
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
#
# usage, from a folder that all nodes share: sbatch cluster/slurm.sbatch EDGES TABLE [FLAG...]
# Each task takes its rank and the hosts from Slurm, and its memory bound from its cgroup.
#
# Slurm requeues a job that is pre-empted or loses a node, and this script requeues it shortly before its time limit.
# Either way it goes on from TABLE.checkpoint, as it does if you submit it again with any number of nodes.
set -euo pipefail

checkpoint=${2%/}.checkpoint
key=$(mktemp .triadic-key.XXXXXX)
trap 'rm -f "$key"' EXIT
trap 'scontrol requeue "$SLURM_JOB_ID"' USR1
head -c 32 /dev/urandom | base64 >"$key"

# In the background, so that the signal is handled while the job runs.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    triadic clustering "$1" -o "$2" --checkpoint "$checkpoint" --threads "$SLURM_CPUS_PER_TASK" \
    --key-file "$key" --connect-timeout 300 --port $((20000 + SLURM_JOB_ID % 10000)) "${@:3}" &
step=$!
# A signal ends the first wait early.
wait "$step" || wait "$step"
rmdir "$checkpoint"
