#!/usr/bin/env bash
# Builds the pinned FFmpeg with the misp_stamp filter, x264 and x265, and copies ffmpeg and ffprobe to a folder:
#
#     scripts/ffmpeg-bsf.sh DIR
#
# The tree stays in the cache, so that a change to the Go code only relinks. x264 and x265 make these programs GPL.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/ffmpeg-common.sh
. "$root/scripts/ffmpeg-common.sh"

[ $# = 1 ] || die "usage: $0 DIR"
mkdir -p "$1"
destination=$(cd "$1" && pwd)

need_ffmpeg_tools
need pc:x264=libx264-dev pc:x265=libx265-dev
flags=()
for flag in "${ffmpeg_flags[@]}"; do
	[ "$flag" = --disable-filters ] || flags+=("$flag")
done
flags+=(
	--enable-gpl --enable-libx264 --enable-libx265 --enable-indev=lavfi
	'--enable-encoder=libx264,libx265,mpeg2video,mpeg4,mjpeg,png,rawvideo,wrapped_avframe'
	'--enable-encoder=aac,ac3,eac3,mp2,flac,pcm_*,movtext,subrip,ass,webvtt,dvbsub'
	'--enable-decoder=wrapped_avframe,ffv1,jpeg2000,tiff,v210,wmv3'
)
tarball=$("$root/scripts/ffmpeg-source.sh")
key=$(ffmpeg_key "$tarball" "${flags[@]}" "$(sha256 "$root/scripts/ffmpeg-add-filter.sh")")-bsf
tree=$cache/$key

lock "$key"
[ -e "$tree/configured" ] || unpack_ffmpeg "$tarball" "$tree"
"$root/scripts/ffmpeg-add-filter.sh" "$tree"
cd "$tree"
if [ ! -e configured ]; then
	say "building FFmpeg with the filter in $tree; this happens once and takes about ten minutes"
	quietly "$tree/build.log" ./configure "${flags[@]}"
	touch configured
fi
quietly "$tree/build.log" env MAKEFLAGS= make -j"$(cores)" ffmpeg ffprobe
install ffmpeg ffprobe "$destination"
