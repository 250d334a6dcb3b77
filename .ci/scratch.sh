# shellcheck shell=bash
# For scripts that build Itinera as a user would, outside the checkout: `repository`, and a `folder` that is removed at the end.
repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

# They share their dependencies, unoptimised. In the checkout's own folder, an install from git would
# take the checkout's build for its own, and compile nothing.
export CARGO_TARGET_DIR=$repository/target/outside CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=0
