#!/usr/bin/env bash
# Makes one shard of a sweep in each task of a job array. See docs/deployment.md.
#
#   sbatch --array=0-15 --cpus-per-task=8 sweep.sbatch SCENARIO OUT [OPTION]...
#
# The tasks share OUT, and the last to finish writes the whole tables.
#
#SBATCH --job-name=itinera-sweep
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
usage='give a scenario and a folder for the results'
scenario=${1:?$usage}
out=${2:?$usage}
shift 2

shards=${SLURM_ARRAY_TASK_COUNT:?submit it with --array, as in --array=0-15}
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != shards)); then
    echo 'the array has gaps; give a range, as in --array=0-15' >&2
    exit 2
fi
exec "${ITINERA:-itinera}" sweep "$scenario" --out "$out" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$shards" "$@"
