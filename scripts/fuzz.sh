#!/usr/bin/env bash
# Usage: fuzz.sh [SECONDS [PATTERN]]
# Runs each fuzz target for SECONDS, one on each core, and prints a line for each. PATTERN picks among "PACKAGE TARGET".
# Go saves an input that fails under the package's testdata/fuzz/, where it is a test from then on: commit it.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

export seconds=${1:-300}
pattern=${2:-.}

fuzz() {
	local package=$1 target=$2 log
	if ! log=$(go test "$package" -run '^$' -fuzz "^$target\$" -fuzztime "${seconds}s" -fuzzminimizetime 100x -parallel 1 2>&1); then
		# Go's fuzzer at times reports the end of its own time as a failure, with no input to blame.
		if grep -q 'Failing input' <<<"$log" || ! grep -qx ' *context deadline exceeded' <<<"$log"; then
			grep -v '^fuzz: elapsed' <<<"$log"
			echo "FAIL $package $target"
			return 1
		fi
	fi
	echo "ok   $package $target: $(grep -o 'elapsed: .*execs: [0-9]*' <<<"$log" | tail -n 1)"
}
export -f fuzz

"$root/scripts/test-tools.sh" ffmpeg
settings=$("$root/scripts/env.sh")
eval "$settings"
cd "$root"
grep -rEo --include='*_test.go' '^func Fuzz\w+' . | sed -E 's|/[^/]*:func | |' | sort | grep -E "$pattern" |
	xargs -L 1 -P "$(getconf _NPROCESSORS_ONLN)" bash -c 'fuzz "$@"' fuzz
