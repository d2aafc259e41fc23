#!/usr/bin/env bash
# Prints the settings with which plain `go build` and `go test` find FFmpeg:
#
#     eval "$(scripts/env.sh)"
#
# With FFMPEG=system it checks the FFmpeg that pkg-config finds, instead of building the pinned one.
# With TARGET=linux/arm64 or windows/amd64, they are those of a cross build.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

present go || die "please install Go; go.mod names the version"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"
if [ -n "$target" ]; then
	[ "${FFMPEG:-pinned}" = pinned ] || die "TARGET=$target needs the pinned FFmpeg"
	use_cross_compiler
	printf 'export %s=%q\n' GOOS "${target%/*}" GOARCH "${target#*/}" CC "$compiler" CGO_LDFLAGS "$linking" PKG_CONFIG_LIBDIR "$PKG_CONFIG_LIBDIR"
	unset PKG_CONFIG_PATH
fi
case ${FFMPEG:-pinned} in
pinned)
	prefix=$("$root/scripts/ffmpeg-libs.sh")
	printf 'export PKG_CONFIG_PATH=%q\n' "$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
	# Go's build cache does not see what pkg-config says, but it does see this, and so notices a new FFmpeg.
	printf 'export CGO_CPPFLAGS=%q\n' "-DMISPSTAMP_FFMPEG_BUILD=${prefix##*-}"
	;;
system)
	need cc=gcc pkg-config=pkg-config
	for library in avcodec avdevice avfilter avformat avutil swresample swscale; do
		present "pc:lib$library" || die "FFMPEG=system: pkg-config finds no lib$library; install it, or unset FFMPEG"
	done
	found=$(pkg-config --modversion libavcodec)
	[[ $found == 61.19.* ]] ||
		die "FFMPEG=system: this needs FFmpeg 7.1 (libavcodec 61.19), and the system has libavcodec $found; unset FFMPEG to build the pinned one"
	printf 'export CGO_CPPFLAGS=%q\n' "-DMISPSTAMP_FFMPEG_BUILD=system"
	;;
*) die "FFMPEG must be pinned or system, not $FFMPEG" ;;
esac
echo 'export CGO_ENABLED=1'
