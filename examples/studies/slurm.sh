#!/bin/bash
# Spreads a study over a Slurm array. DIR must be on a file system that all nodes share.
#
#   job=$(sbatch --parsable slurm.sh STUDY.toml DIR)
#   sbatch --dependency=afterany:$job --wrap 'sgp study STUDY.toml --out DIR'
#
# The second job does whatever runs are missing, and writes the report.
#
#SBATCH --job-name=sgp-study
#SBATCH --array=1-10
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
set -euo pipefail

shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
sgp study "$1" --out "$2" --shard "$shard/$SLURM_ARRAY_TASK_COUNT"
