#!/usr/bin/env bash
#SBATCH --job-name=triadic
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=01:00:00
#
# usage, from a folder that all nodes share: sbatch cluster/slurm.sbatch EDGES TABLE
# Each task takes its rank and the hosts from Slurm, and its memory bound from its cgroup.
set -euo pipefail

key=$(mktemp .triadic-key.XXXXXX)
trap 'rm -f "$key"' EXIT
head -c 32 /dev/urandom | base64 >"$key"

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    triadic clustering "$1" -o "$2" --threads "$SLURM_CPUS_PER_TASK" --key-file "$key" --connect-timeout 300 \
    --port $((20000 + SLURM_JOB_ID % 10000))
