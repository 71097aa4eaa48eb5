#!/usr/bin/env bash
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#
# Starts Ray on every node of the allocation, and one command of qas_bench on the first:
#
#   sbatch slurm.sbatch compare config=suite.yaml out=suite
set -euo pipefail

# srun hands these to every node, so the token is never written to a file.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex())')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

srun ray symmetric-run --address "$(hostname):6379" --min-nodes "$SLURM_JOB_NUM_NODES" \
  --num-cpus "$SLURM_CPUS_PER_TASK" -- python -m qas_bench "$@" address=auto
