#!/usr/bin/env bash
# Set up a pinned environment in .venv, then reproduce the paper, run the tests, or open JupyterLab.
set -euo pipefail

script=${BASH_SOURCE[0]}
while [ -L "$script" ]; do
  target=$(readlink "$script")
  case $target in /*) script=$target ;; *) script=$(dirname "$script")/$target ;; esac
done
root=$(CDPATH='' cd -- "$(dirname "$script")" && pwd -P)
venv=$root/.venv
python=$venv/bin/python

usage() {
  cat <<'TEXT'
usage: ./reproduce.sh [--quick | --full] [--paper] [--out DIR] [--seed N] [--scheduler ADDRESS]
       ./reproduce.sh test [pytest options]
       ./reproduce.sh lab [JupyterLab options]

  --quick               few trials; writes to figures-quick/ unless --out is given
  --full                more trials; a second run resumes the first
  --paper               only the paper's own results
  --out DIR             where to write (default: figures/)
  --seed N              the seed of every simulation (default: 1)
  --scheduler ADDRESS   simulate on a Dask cluster
  --update-notebooks    also rewrite the paired .ipynb files

Set PYTHON to choose the interpreter (3.11 or newer).
TEXT
}

find_python() {
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
    [ -z "${PYTHON:-}" ] || break
  done
  echo "reproduce.sh: needs Python 3.11 or newer. Install it, or set PYTHON to its path." >&2
  return 1
}

# numba's last wheels for Intel Macs are for Python 3.13, and building it needs LLVM.
refuse_unsupported() {
  local check='import platform, sys
sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and sys.version_info >= (3, 14))'
  "$1" -c "$check" && return
  echo "reproduce.sh: on an Intel Mac, numba needs Python 3.11 to 3.13. Set PYTHON to one of those." >&2
  return 1
}

# Install qgt with the given extra, unless the pins and the folder are as they were last time.
set_up() {
  local stamp=$venv/installed-${1:-core} wanted base
  wanted="$root $(cat "$root/requirements.txt" "$root/pyproject.toml" | cksum)"
  if ! "$python" -m pip --version >/dev/null 2>&1; then
    base=$(find_python)
    refuse_unsupported "$base"
    "$base" -m venv --clear "$venv"
  fi
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    echo "Setting up $venv. This takes a few minutes, once."
    (cd "$root" && "$python" -m pip install --disable-pip-version-check -c requirements.txt -e ".${1:+[$1]}")
    echo "Compiling the inner loops."
    "$python" -m qgt._reproduce.warm_up
    echo "$wanted" >"$stamp"
  fi
}

extra=
for argument in "$@"; do
  case $argument in --scheduler*) extra=dask ;; esac
done

case ${1:-} in
  -h | --help) usage ;;
  test)
    set_up dev
    cd "$root"
    exec "$python" -m pytest "${@:2}"
    ;;
  lab)
    set_up lab
    exec "$python" -m qgt lab "$root/notebooks" "${@:2}"
    ;;
  "" | -*)
    set_up "$extra"
    exec "$python" -m qgt reproduce --home "$root" "$@"
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
