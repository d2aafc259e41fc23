#!/usr/bin/env bash
# Builds a release of FFmpeg from its source, as static libraries for the command and as a tree with the filter, and
# tests the two together. TARBALL is that source, for when it cannot be fetched:
#
#     scripts/check-filter.sh 9.0.2 [TARBALL]
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/steps.sh
. "$root/scripts/steps.sh"

[ $# -ge 1 ] || die "usage: $0 VERSION [TARBALL]"
export FFMPEG=pinned FFMPEG_VERSION=$1 FFMPEG_TARBALL=${2:-}
unset FFMPEG_SHA256
"$root/scripts/ffmpeg-source.sh" >/dev/null
unset FFMPEG_TARBALL
cd "$root"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

scripts/test-tools.sh ffmpeg
scripts/go.sh build -ldflags '-s -w' -o "$work/mispstamp" ./cmd/mispstamp
scripts/ffmpeg-bsf.sh "$work"

step "the tests of the filter and the log" env MISPSTAMP_TEST_BIN="$work" scripts/go.sh test -vet=off ./cmd/internal/bsf ./cgo/shim
if [ -d ../shared/corpus ]; then
	need python3=python3
	step "the transcodes" ../shared/tools/transcodes --inside "$work/mispstamp"
fi
end_steps "FFmpeg $1, static and with the filter"
