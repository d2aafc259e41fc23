#!/usr/bin/env bash
# Installs a version of conda-forge's FFmpeg into the cache, and prints its program. It stands for a user's own build.
#
#     scripts/conda-ffmpeg.sh VERSION
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

version=${1:?name a version}
prefix=$cache/conda-ffmpeg-$version

lock "conda-ffmpeg-$version"
if [ ! -e "$prefix/complete" ]; then
	command -v micromamba >/dev/null || die "micromamba is needed, to install FFmpeg $version from conda-forge"
	say "installing conda-forge's FFmpeg $version into $cache"
	rm -rf "$prefix"
	micromamba create -q -y -p "$prefix" -c conda-forge "ffmpeg=$version=gpl*" >&2
	touch "$prefix/complete"
fi
echo "$prefix/bin/ffmpeg"
