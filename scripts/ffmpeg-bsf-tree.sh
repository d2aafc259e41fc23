#!/usr/bin/env bash
# Prints the path of the pinned FFmpeg's tree with the C half of misp_stamp, compiled but not linked.
# It needs none of the Go code, so that the cache and the image's layer outlast changes to that.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/ffmpeg-common.sh
. "$root/scripts/ffmpeg-common.sh"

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
	'--enable-decoder=wrapped_avframe,tiff,wmv3'
)
tarball=$("$root/scripts/ffmpeg-source.sh")
series=$(series_of "${tarball##*/ffmpeg-}")
[ -d "$root/cgo/patches/$series" ] || die "the filter has no patches for FFmpeg $series"
key=$(ffmpeg_key "$tarball" "${flags[@]}" "$(cat "$root/cgo/patches/$series"/*.patch)")-bsf
tree=$cache/$key

lock "$key"
if [ ! -e "$tree/compiled" ]; then
	say "building FFmpeg with the filter in $tree; this happens once and takes some minutes"
	if [ ! -e "$tree/configured" ]; then
		unpack_ffmpeg "$tarball" "$tree"
		"$root/scripts/ffmpeg-patch.sh" "$tree"
		(cd "$tree" && quietly "$tree/build.log" ./configure "${flags[@]}")
		touch "$tree/configured"
	fi
	# shellcheck disable=SC2016 # make expands these
	echo 'objects: $(FF_DEP_LIBS) $(OBJS-ffmpeg) $(OBJS-ffprobe)' >"$tree/objects.mak"
	compile "$tree" -f Makefile -f objects.mak objects
	touch "$tree/compiled"
fi
echo "$tree"
