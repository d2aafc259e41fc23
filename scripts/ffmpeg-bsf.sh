#!/usr/bin/env bash
# Links the pinned FFmpeg with the misp_stamp filter, x264 and x265, and copies ffmpeg and ffprobe to a folder:
#
#     scripts/ffmpeg-bsf.sh DIR
#
# x264 and x265 make these programs GPL.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/ffmpeg-common.sh
. "$root/scripts/ffmpeg-common.sh"

[ $# = 1 ] || die "usage: $0 DIR"
tree=$("$root/scripts/ffmpeg-bsf-tree.sh")

# All checkouts share the tree, so another's filter must not get in between the link and the copy.
lock "${tree##*/}"
"$root/scripts/ffmpeg-add-filter.sh" "$tree"
quietly "$tree/build.log" env MAKEFLAGS= make -C "$tree" -j"$(cores)" ffmpeg ffprobe
mkdir -p "$1"
for program in ffmpeg ffprobe; do
	cmp -s "$tree/$program" "$1/$program" || install "$tree/$program" "$1"
done
