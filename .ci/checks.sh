# shellcheck shell=bash
# What the scripts that test deployments have in common.

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# wait_for WHAT COMMAND...: for PATIENCE seconds at most.
wait_for() {
    local deadline=$((SECONDS + ${PATIENCE:-180}))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "gave up waiting for $1"
        sleep 0.1
    done
}

quietly() {
    "$@" &>/dev/null
}

# run_has FOLDER FIELD PATTERN: whether a top-level field of run.json matches.
run_has() {
    grep -qsE "^  \"$2\": ($3),?$" "$1/run.json"
}

expect_run() {
    run_has "$@" || fail "$2 is not $3 in $(cat "$1/run.json")"
}

# Every file but run.json is the same, byte for byte.
expect_same() {
    [ -s "$1/tasks.csv" ] || fail "$1 has no tasks"
    diff --recursive --brief --exclude=run.json "$1" "$2" || fail "the results differ"
}
