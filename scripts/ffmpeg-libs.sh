#!/usr/bin/env bash
# Prints the prefix of the pinned FFmpeg's static libraries, building them into the cache the first time.
# The prefix also holds a plain ffmpeg command of the same build, which the benchmark uses as its peer.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/ffmpeg-common.sh
. "$root/scripts/ffmpeg-common.sh"

need_ffmpeg_tools
flags=("${ffmpeg_flags[@]}" --disable-ffprobe)
tarball=$("$root/scripts/ffmpeg-source.sh")
key=$(ffmpeg_key "$tarball" "${flags[@]}")
prefix=$cache/$key

lock "$key"
if [ ! -e "$prefix/complete" ]; then
	say "building $(basename "$tarball" .tar.xz) into $prefix; this happens once and takes a few minutes"
	unpack_ffmpeg "$tarball" "$prefix.build"
	cd "$prefix.build"
	quietly "$PWD/build.log" ./configure --prefix="$prefix" "${flags[@]}"
	quietly "$PWD/build.log" env MAKEFLAGS= make -j"$(cores)" install
	mkdir -p "$prefix/share/licenses"
	cp COPYING.LGPLv2.1 "$prefix/share/licenses/"
	rm -rf "$prefix.build"
	touch "$prefix/complete"
fi
echo "$prefix"
