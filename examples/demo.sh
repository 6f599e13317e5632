#!/bin/sh
# A short tour on example data: badges that move in and out of each other's range.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$(dirname "$0")/contacts.csv" "$(dirname "$0")/scores.csv" "$folder"
cd "$folder"
unset MATCHSTORE_DB MATCHSTORE_SESSION

step() {
  printf '\n# %s\n' "$1"
  shift
  echo "\$ matchstore $*"
  matchstore "$@"
}

step "A seed makes the run repeatable." init --seed 1
step "Append contacts that each last ten minutes, as one durable commit." append contacts.csv --window 10m
step "Who is paired now?" matching
step "And after the first 5 events?" matching --at 5
step "Why did ann's partner change?" history ann
step "Save a snapshot of the current state." snapshot
step "A badge is switched off." remove-vertex fay
step "Resume from the snapshot, and replay the later events." restore
step "Branch from a past index, to try out changes." branch trial --at 5
step "Check the whole history." verify
step "Assignment mode keeps the optimum of a bipartite graph with weights and capacities." \
  append scores.csv --session papers --mode assignment --weight score --capacity 2,2
step "Why does a paper have those reviewers?" why queues --session papers

printf '\nTo continue on your own: . .venv/bin/activate && matchstore --help\n'
