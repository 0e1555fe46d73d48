#!/usr/bin/env bash
# What the shell scripts share. They source it in the repository's root.

step() {
  printf '\n==> %s\n' "$*"
  local start=$SECONDS
  "$@"
  printf '<== %s: %d s\n' "$1" $((SECONDS - start))
}

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# Starts the given script again under scripts/test, unless the servers are up.
needs_servers() {
  if [[ -z ${DBSPEC_TEST_POSTGRES_URL:-} || -z ${DBSPEC_TEST_MONGODB_URL:-} ||
    -z ${DBSPEC_TEST_COUCHDB_URL:-} ]]; then
    exec scripts/test -- "$1"
  fi
}

# A database of this run's own, on the same server.
own_database() {
  local base=${1%%\?*}
  case $1 in
  postgres*\?*) echo "$1&schema=script$$" ;;
  postgres*) echo "$1?schema=script$$" ;;
  *) echo "${base}_script$$${1#"$base"}" ;;
  esac
}

# Evaluates a Python expression on the metadata of the workspace in the given directory.
metadata() {
  cargo metadata --manifest-path "$1/Cargo.toml" --no-deps --format-version 1 |
    python3 -c "import json, sys; data = json.load(sys.stdin); print($2)"
}

# Copies the working tree, less what git ignores, into a new directory.
copy_working_tree() {
  mkdir "$1"
  git ls-files -z --cached --others --exclude-standard |
    tar --create --null --files-from - --ignore-failed-read | tar --extract --directory "$1"
}
