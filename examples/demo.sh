#!/bin/sh
# The main job on a small example: riders, and the cabs that come into and go out of their range.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$(dirname "$0")/rides.csv" "$folder"
cd "$folder"
unset MATCHSTORE_DB MATCHSTORE_SESSION

step() {
  printf '\n# %s\n' "$1"
  shift
  echo "\$ matchstore $*"
  matchstore "$@"
}

step "A seed makes the run repeatable." init --seed 1
step "Append a file of updates, as one durable commit." append rides.csv
step "Who rides with whom now?" matching
step "And after the first 5 events?" matching --at 5
step "Why did ann's cab change?" history ann
step "Save the engine's whole state." snapshot
step "A cab goes off duty." remove-vertex cab-2
step "Resume from the snapshot, and replay the rest." restore
step "Audit all of it." verify

printf '\nTo go on by yourself: . .venv/bin/activate && matchstore --help\n'
