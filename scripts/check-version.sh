#!/usr/bin/env bash
# Builds the command with the shared libraries of conda-forge's FFmpeg, and tests it. Arguments after the version go to
# go test:
#
#     scripts/check-version.sh 9.0.2
#
# Every step is run, and those that have failed are named at the end.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/steps.sh
. "$root/scripts/steps.sh"

[ $# -ge 1 ] || die "usage: $0 VERSION [TEST_FLAG...]"
version=$1
shift
cd "$root"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

scripts/test-tools.sh
stock=$(scripts/conda-ffmpeg.sh "$version")
export FFMPEG=system PKG_CONFIG_PATH=${stock%/bin/ffmpeg}/lib/pkgconfig
scripts/go.sh build -ldflags '-s -w' -o "$work/mispstamp" ./cmd/mispstamp
linked=$("$work/mispstamp" version)
[[ $linked == *"FFmpeg $version"* ]] || die "the command does not have FFmpeg $version: $linked"

# The packages whose tests do not link FFmpeg are left to make test, and so is go vet.
quick_tests() {
	local packages
	mapfile -t packages < <(scripts/go.sh list -test -f '{{.ImportPath}} {{.Deps}}' ./... | sed -n 's/^\([^ ]*\)\.test .*go-astiav.*/\1/p')
	[ ${#packages[@]} -gt 0 ] || die "no tests link FFmpeg"
	scripts/go.sh test -short -vet=off -timeout 20m "$@" "${packages[@]}"
}

step "the quick tests" quick_tests "$@"
step "another module" scripts/check-module.sh
if [ -d ../shared/corpus ]; then
	need python3=python3
	step "the corpus" ../shared/tools/roundtrip "$work/mispstamp" ../shared/corpus
	step "the live cases" ../shared/tools/cases "$work/mispstamp" live
	step "the RTP cases" ../shared/tools/cases "$work/mispstamp" rtp
fi
end_steps "FFmpeg $version, shared"
