#!/usr/bin/env bash
# Prints the prefix of the pinned FFmpeg's static libraries, building them into the cache the first time.
# For this machine the prefix also holds a plain ffmpeg command of the same build, which the benchmark uses as its peer.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/ffmpeg-common.sh
. "$root/scripts/ffmpeg-common.sh"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"

if [ -n "$target" ]; then
	unset PKG_CONFIG_LIBDIR # a caller may have set it for the target already
fi
need_ffmpeg_tools
use_cross_compiler
flags=("${ffmpeg_flags[@]}" --disable-ffprobe)
if [ -n "$target" ]; then
	flags+=(--disable-programs "--cross-prefix=$triplet-" "--arch=${triplet%%-*}" "--cc=$compiler" "--extra-ldflags=$linking" --pkg-config=pkg-config)
fi
case $target in
linux/*) flags+=(--target-os=linux) ;;
# Debian has no GnuTLS, SRT, libxml2 or dav1d for Windows, which has a TLS of its own.
windows/*) flags+=(--target-os=mingw32 --disable-pthreads --enable-w32threads --disable-gnutls --enable-schannel --disable-libsrt --disable-libxml2 --disable-libdav1d) ;;
esac
tarball=$("$root/scripts/ffmpeg-source.sh")
key=$(ffmpeg_key "$tarball" "${flags[@]}")
prefix=$cache/$key

lock "$key"
if [ ! -e "$prefix/complete" ]; then
	say "building $(basename "$tarball" .tar.xz)${target:+ for $target} into $prefix; this happens once and takes a few minutes"
	unpack_ffmpeg "$tarball" "$prefix.build"
	cd "$prefix.build"
	quietly "$PWD/build.log" ./configure --prefix="$prefix" "${flags[@]}"
	compile "$PWD" install
	mkdir -p "$prefix/share/licenses"
	cp COPYING.LGPLv2.1 "$prefix/share/licenses/"
	rm -rf "$prefix.build"
	touch "$prefix/complete"
fi
echo "$prefix"
