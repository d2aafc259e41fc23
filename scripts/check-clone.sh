#!/usr/bin/env bash
# Uses the last commit as a stranger would, outside the checkout: a clone runs the demo, and another module imports it.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
clone=$work/clone
git -c advice.detachedHead=false clone --quiet "file://$root" "$clone"
make -C "$clone" --no-print-directory demo >"$work/demo.log"
"$clone/bin/mispstamp" verify "$clone/bin/demo.mp4"

module=$(go -C "$clone" list -m)
mkdir -p "$work"/user/{pure,packets,manual}
cd "$work/user"
go mod init user 2>/dev/null
go mod edit -require "$module@v0.0.0" -replace "$module=$clone"
cp -R "$clone/go.sum" "$clone/testdata" .
export GOFLAGS="${GOFLAGS:-} -mod=mod"

# run_example PACKAGE FOLDER runs a package's example as this module's own code.
run_example() {
	cp "$clone/$1/example_test.go" "$2"
	go test -v "./$2" | tee "$work/example.log"
	grep -q '^--- PASS: Example' "$work/example.log" || die "$1 has no example that runs"
}

CGO_ENABLED=0 run_example stamp pure
settings=$("$clone/scripts/env.sh")
eval "$settings"
run_example astiavbsf packets

# The manual's first Go example is a whole program that stamps in.mp4 as out.mp4.
awk '/^```go$/ { inside = 1; next } inside && /^```/ { exit } inside' "$clone/docs/go.md" >manual/main.go
cp testdata/h264.mp4 in.mp4
go run ./manual
"$clone/bin/mispstamp" verify out.mp4
say "a clone runs the demo, and another module runs the examples"
