#!/usr/bin/env bash
# Runs the example of astiavbsf in a module outside the checkout, which itself requires the go-astiav for this FFmpeg.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

astiav=github.com/asticode/go-astiav
settings=$("$root/scripts/env.sh")
eval "$settings"
release=$(go -C "$root" list -m -f '{{.Version}}' "$astiav")
export GOWORK=off
module=$(go -C "$root" list -m)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir packets
cp "$root/astiavbsf/example_test.go" packets
cp -R "$root/go.sum" "$root/testdata" .
go mod init user 2>/dev/null
go mod edit -require "$astiav@$release" -require "$module@v0.0.0" -replace "$module=$root"
go test -mod=mod -v ./packets | tee example.log
grep -q '^--- PASS: Example' example.log || die "astiavbsf has no example that runs"
say "another module runs the example with $(go list -mod=mod -m "$astiav")"
