# Sourced by the other scripts: `prepare EXTRA` leaves "$python" ready, from pinned versions.
# It needs "$root", the checkout. PYTHON picks the interpreter, and SCANNER_VENV the folder.

venv=${SCANNER_VENV:-$root/.venv}
python=$venv/bin/python

fail() {
    echo "$1" >&2
    exit 1
}

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
        [ -z "${PYTHON:-}" ] || fail "PYTHON=$PYTHON is not Python 3.11 or later"
    done
    fail "Python 3.11 or later is needed; set PYTHON if it is not on the PATH"
}

prepare() {
    wanted=$({ echo "$root"; cat "$root/pyproject.toml" "$root/constraints.txt"; } | cksum)
    stamp=$venv/ready-${1:-run}
    [ -x "$python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return

    echo "Setting up $venv; this is done once." >&2
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base=$(find_python) || exit 1
        "$base" -m venv "$venv" >&2 || fail "$base cannot make a virtual environment"
    fi
    "$python" -m pip install --quiet --disable-pip-version-check \
        --constraint "$root/constraints.txt" --editable "$root${1:+[$1]}" >&2 ||
        fail "pip could not install the pinned packages"
    "$python" -m compileall -q "$root/scanner" >&2
    echo "$wanted" >"$stamp"
}
