#!/usr/bin/env bash
# Makes the changes to an FFmpeg tree that need no Go: the first step of ffmpeg-add-filter.sh.
# They are made to copies first, so the tree gets all of cgo/patches/ for its release, or is left as it was.
# It touches only what has changed, so that make compiles no more than it must.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 FFMPEG_SOURCE_DIR"
tree=$1
[ -s "$tree/RELEASE" ] || die "$tree is not a source tree of FFmpeg"
series=$(series_of "$(cat "$tree/RELEASE")")
patches=$root/cgo/patches/$series
[ -d "$patches" ] || die "$tree is FFmpeg $series, and the filter has patches for these: $(cd "$root/cgo/patches" && echo *)"
need patch=patch

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# stage SOURCE FILE puts a copy of SOURCE among the files that the tree is to have.
files=()
stage() {
	mkdir -p "$work/$(dirname "$2")"
	cp "$1" "$work/$2"
	files+=("$2")
}

# apply PATCH OPTION... patches the copies. Every line of context must match.
apply() { patch -d "$work" -p1 --force --fuzz=0 --no-backup-if-mismatch -i "$@"; }

for file in libavcodec/bsf/misp_stamp.{c,h} fftools/misp_stamp_tap.h; do
	stage "$root/cgo/filter/ffmpeg/${file##*/}" "$file"
done
while read -r file; do
	[ -w "$tree/$file" ] || die "$tree/$file is missing or cannot be written; nothing was changed"
	stage "$tree/$file" "$file"
done < <(sed -n 's|^+++ b/||p' "$patches"/*.patch)

for patch in "$patches"/*.patch; do
	# One that can be taken out is in already.
	if apply "$patch" --reverse --dry-run >/dev/null; then
		continue
	fi
	if ! complaint=$(apply "$patch" --dry-run 2>&1); then
		echo "$complaint" >&2
		die "$patch does not fit $tree, and nothing was changed; start from a clean tree of FFmpeg $series"
	fi
	apply "$patch" >/dev/null
done

for file in "${files[@]}"; do
	cmp -s "$work/$file" "$tree/$file" || cp "$work/$file" "$tree/$file"
done
