#!/usr/bin/env bash
# Runs the driver as a Slurm job, which submits its own workers as [cluster.slurm] says:
#   sbatch driver.sbatch job.toml [more options of `ratecube run`]
# Submit it from a folder that the nodes share, with ratecube on the PATH.
# If it is cut off, submit it again: it computes only what is missing.
#SBATCH --job-name=ratecube
#SBATCH --output=ratecube-%j.log
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --requeue
set -euo pipefail

# The workers' jobs would inherit this job's allocation, and it would contradict their own.
unset "${!SLURM_MEM_PER_@}" "${!SLURM_CPUS_PER_@}" "${!SLURM_TRES_PER_@}"
# By exec, Slurm's signal reaches the driver, which then cancels its workers.
exec ratecube run "$@"
