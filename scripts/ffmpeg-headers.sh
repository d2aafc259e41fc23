#!/usr/bin/env bash
# Copies the headers of an FFmpeg source tree into the cache, and prints the folder in which pkg-config finds them:
#
#     scripts/ffmpeg-headers.sh DIR
#
# They are all that the filter's archive needs, so the tree need not be built or configured yet.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 FFMPEG_SOURCE_DIR"
tree=$1

# version_of LIBRARY prints its version, such as 61.19.101.
version_of() {
	local part
	for part in MAJOR MINOR MICRO; do
		awk -v name="_VERSION_$part\$" '$1 == "#define" && $2 ~ name { print $3 }' "$tree/$1"/version*.h
	done | paste -s -d . -
}

# FFmpeg changes a library's version whenever it changes its interface.
key=headers-$(cat "$tree"/lib*/version*.h | short_hash)
prefix=$cache/$key

lock "$key"
if [ ! -e "$prefix/complete" ]; then
	for library in "${ffmpeg_libraries[@]}"; do
		mkdir -p "$prefix/include/$library"
		cp "$tree/$library"/*.h "$prefix/include/$library"
		cat >"$prefix/$library.pc" <<-PC
			Name: $library
			Description: Headers only
			Version: $(version_of "$library")
			Cflags: "-I$prefix/include"
		PC
	done
	# Of the public headers, this is the one that configure writes.
	cat >"$prefix/include/libavutil/avconfig.h" <<-HEADER
		#define AV_HAVE_BIGENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
		#define AV_HAVE_FAST_UNALIGNED 0
	HEADER
	touch "$prefix/complete"
fi
echo "$prefix"
