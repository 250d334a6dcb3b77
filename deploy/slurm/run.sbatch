#!/usr/bin/env bash
# Runs a scenario with one node for each task of the job. See docs/deployment.md.
#
#   sbatch --ntasks=16 --time=4:00:00 run.sbatch SCENARIO OUT [OPTION]...
#
# Shortly before the time limit it makes a checkpoint and requeues itself, and then goes on from there.
#
#SBATCH --job-name=itinera
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail
usage='give a scenario and a folder for the results'
scenario=${1:?$usage}
out=${2:?$usage}
shift 2
itinera=${ITINERA:-itinera}

# The tasks read these from the folder that the job was submitted in, which they must share.
keys=$(mktemp -d "$PWD/.itinera-keys.XXXXXX")
trap 'rm -rf "$keys"' EXIT
"$itinera" credentials "$keys" >/dev/null

# The system picks the port, and run.json tells it. Each start of a run has an id of its own, by which
# the file of an earlier start is told apart. File times are too coarse for that on some systems.
read_run() {
    sed -n -e 's/^  "id": "\(.*\)".*/\1/p' -e 's/^  "listen": ".*:\([0-9]*\)".*/\1/p' \
        "$out/run.json" 2>/dev/null | paste -s -d ' ' || true
}
read -r earlier _ <<<"$(read_run)"

"$itinera" coordinator "$scenario" --out "$out" --resume --listen 0.0.0.0:0 \
    --nodes "${SLURM_NTASKS:-1}" --credentials "$keys" "$@" &
coordinator=$!
is_out_of_time=false
trap 'is_out_of_time=true; kill -TERM $coordinator 2>/dev/null || true' USR1
trap 'kill -TERM $coordinator 2>/dev/null || true' TERM

port=
while [ -z "$port" ] && kill -0 $coordinator 2>/dev/null; do
    sleep 0.2 || true
    read -r id port <<<"$(read_run)"
    [ "$id" != "$earlier" ] || port=
done

if [ -n "$port" ]; then
    # The other machines are sure to know this one by the address that Slurm has for it. Here that name
    # may stand for loopback, as on Debian, so the nodes are told to listen on all interfaces.
    host=$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p') || true
    # shellcheck disable=SC2016 # Each task expands its own number.
    ITINERA_JOIN=${host:-$(hostname)}:$port ITINERA_LISTEN=0.0.0.0:0 ITINERA_CREDENTIALS=$keys \
        srun --export=ALL --no-kill --kill-on-bad-exit=0 --wait=0 \
        sh -c 'exec "$0" node --number "$SLURM_PROCID"' "$itinera" &
fi

# A trapped signal ends a wait early, so the last one gives the coordinator's own status.
while kill -0 $coordinator 2>/dev/null; do wait $coordinator || true; done
status=0
wait $coordinator || status=$?
if $is_out_of_time && [ $status = 130 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
wait
exit $status
