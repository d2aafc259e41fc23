#!/usr/bin/env bash
# Prints the settings with which plain `go build` and `go test` find FFmpeg:
#
#     eval "$(scripts/env.sh)"
#
# With FFMPEG=system it checks the FFmpeg that pkg-config finds, instead of building the pinned one.
# For an FFmpeg later than 7.1 they include GOWORK, which serves only this checkout: see go-workspace.sh.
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

# forget NAME PREFIX undoes what an earlier run has set for another FFmpeg, and leaves the user's own setting alone.
forget() { [[ ${!1:-} != "$2"* ]] || echo "unset $1"; }

case ${FFMPEG:-pinned} in
pinned)
	prefix=$("$root/scripts/ffmpeg-libs.sh")
	export PKG_CONFIG_PATH=$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
	printf 'export PKG_CONFIG_PATH=%q\n' "$PKG_CONFIG_PATH"
	forget PKG_CONFIG "$root/scripts/"
	build=${prefix##*/ffmpeg-}
	;;
system)
	need cc=gcc pkg-config=pkg-config
	for library in "${ffmpeg_libraries[@]}"; do
		present "pc:$library" || die "FFMPEG=system: pkg-config finds no $library; install it, or unset FFMPEG"
	done
	pkg-config --atleast-version=61.19 libavcodec ||
		die "FFMPEG=system: this needs FFmpeg 7.1 (libavcodec 61.19) or later, and the system has libavcodec" \
			"$(pkg-config --modversion libavcodec); unset FFMPEG to build the pinned one"
	printf 'export PKG_CONFIG=%q\n' "$root/scripts/pkg-config-rpath.sh"
	build=$({
		pkg-config --modversion "${ffmpeg_libraries[@]}"
		pkg-config --cflags --libs "${ffmpeg_libraries[@]}"
	} | short_hash)
	;;
*) die "FFMPEG must be pinned or system, not $FFMPEG" ;;
esac
# Go's build cache does not see what pkg-config says, but it does see this, and so notices a new FFmpeg.
printf 'export CGO_CPPFLAGS=%q\n' "-DMISPSTAMP_FFMPEG_BUILD=$build"
echo 'export CGO_ENABLED=1'

workspace=$("$root/scripts/go-workspace.sh" "$(pkg-config --modversion libavcodec)")
if [ -n "$workspace" ]; then
	printf 'export GOWORK=%q\n' "$workspace"
else
	forget GOWORK "$cache/"
fi
