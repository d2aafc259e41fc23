#!/usr/bin/env bash
# Prints the path of a verified FFmpeg source tarball, fetching it into the cache if need be.
# Sources, in order: $FFMPEG_TARBALL, Debian's source package, the upstream site.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

version=${FFMPEG_VERSION:-7.1.5}
series=$(series_of "$version")
case $version in
7.1.5) known=de668509caf9e35e3cd162473441fdb29538c6d96ed080292b3cf9e6fc5d558f ;;
8.1.2) known=464beb5e7bf0c311e68b45ae2f04e9cc2af88851abb4082231742a74d97b524c ;;
9.0.2) known=8c3850283eb25fa026482078a04051e0be17347b09ef81a0849bec15a96e002e ;;
*) known= ;;
esac
checksum=${FFMPEG_SHA256:-$known}
# Debian 13 has FFmpeg 7.1. Later ones pass through its unstable suite.
suite=sid
[ "$series" != 7.1 ] || suite=trixie
pinned=$cache/src/ffmpeg-$version.tar.xz

# accept FILE puts FILE in the cache as the pinned tarball, if that is what it is.
accept() {
	local actual
	[ -n "$checksum" ] || die "set FFMPEG_SHA256 to the checksum of ffmpeg-$version.tar.xz"
	actual=$(sha256 "$1")
	[ "$actual" = "$checksum" ] || die "$1 is not FFmpeg $version: its SHA-256 is $actual, not $checksum"
	cp "$1" "$work/accepted"
	mv "$work/accepted" "$pinned"
}

# from_debian reads Debian's source package through a private apt state, leaving the system's alone.
from_debian() {
	local mirror package tarball found keyring=/usr/share/keyrings/debian-archive-keyring.gpg
	mirror=$(debian_mirror)
	if [ -z "$mirror" ] && present apt-get && [ "$(id -u)" = 0 ]; then
		apt-get update -qq >&2 || true # a new machine has no lists to read the mirror from
		mirror=$(debian_mirror)
	fi
	[ -n "$mirror" ] && [ -e "$keyring" ] || return 1
	say "fetching FFmpeg from Debian's source package"
	mkdir -p "$work/lists/partial" "$work/cache" "$work/parts"
	echo "deb-src [signed-by=$keyring] $mirror $suite main" >"$work/sources.list"
	local apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/sources.list" -o "Dir::Etc::SourceParts=$work/parts"
		-o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)")
	"${apt[@]}" update >&2 || return 1
	# A suite may list several releases. The one that was asked for is best, and then the latest of its series.
	apt-cache "${apt[@]:2}" showsrc --only-source ffmpeg | sed -n 's/^Version: //p' | sort -rV >"$work/versions"
	package=$(grep -m 1 -F ":$version-" "$work/versions" || grep -m 1 -F ":$series." "$work/versions") || return 1
	(cd "$work" && "${apt[@]}" source --download-only --tar-only "ffmpeg=$package") >&2 || return 1
	tarball=$(find "$work" -maxdepth 1 -name "ffmpeg_$series.*.orig.tar.xz" | head -n 1)
	[ -n "$tarball" ] || return 1
	found=${tarball##*ffmpeg_}
	found=${found%.orig.tar.xz}
	if [ "$found" = "$version" ]; then
		accept "$tarball"
	elif [ -z "${FFMPEG_EXACT:-}" ] && [ "${found##*.}" -gt "${version##*.}" ]; then
		say "Debian has moved from FFmpeg $version to $found; taking that on the strength of apt's signature"
		mv "$tarball" "$cache/src/ffmpeg-$found.tar.xz"
	else
		return 1
	fi
}

from_upstream() {
	need curl=curl
	say "fetching FFmpeg from its own site"
	curl -fsSL --connect-timeout 20 -o "$work/upstream" "https://ffmpeg.org/releases/ffmpeg-$version.tar.xz" &&
		accept "$work/upstream"
}

# cached prints the pinned tarball, or else the later one that was taken in its place.
cached() {
	if [ -e "$pinned" ]; then
		echo "$pinned"
	elif [ -z "${FFMPEG_EXACT:-}" ]; then
		# The pinned name is sorted in, so that an earlier release left in the cache is not taken for a later one.
		{ echo "$pinned" && find "$cache/src" -name "ffmpeg-$series.*.tar.xz"; } | sort -V | tail -n 1 |
			{ grep -vxF "$pinned" || true; }
	fi
}

lock source
mkdir -p "$cache/src"
work=$(mktemp -d "$cache/fetch.XXXXXX")
trap 'rm -rf "$work"' EXIT
if [ -n "${FFMPEG_TARBALL:-}" ]; then
	[ -f "$FFMPEG_TARBALL" ] || die "FFMPEG_TARBALL: $FFMPEG_TARBALL is not a file"
	accept "$FFMPEG_TARBALL"
elif [ -z "$(cached)" ]; then
	from_debian || from_upstream ||
		die "cannot fetch FFmpeg $version; download ffmpeg-$version.tar.xz and name it in FFMPEG_TARBALL"
fi
cached
