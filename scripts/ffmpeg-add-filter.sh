#!/usr/bin/env bash
# Adds the misp_stamp bitstream filter to the source tree of FFmpeg 7.1, 8.1 or 9.0:
#
#     scripts/ffmpeg-add-filter.sh DIR
#
# Then configure it, also if it was before, and make it as usual, with static libraries, which is FFmpeg's default.
# Running it again brings the filter up to date, and touches only what has changed.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 FFMPEG_SOURCE_DIR"
"$root/scripts/ffmpeg-patch.sh" "$1"

# The archive is linked with the tree's libraries, so it is compiled with the tree's headers, whatever FFMPEG says.
headers=$("$root/scripts/ffmpeg-headers.sh" "$1")
export FFMPEG=system PKG_CONFIG_PATH=$headers

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# With git's state in it, the archive would change at every commit.
"$root/scripts/go.sh" build -buildmode=c-archive -buildvcs=false -ldflags='-s -w' -o "$work/libmispstamp.a" ./cmd/libmispstamp
cmp -s "$work/libmispstamp.a" "$1/libavcodec/bsf/libmispstamp.a" || cp "$work/libmispstamp.a" "$1/libavcodec/bsf/"
