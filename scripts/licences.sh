#!/usr/bin/env bash
# Copies into a folder the licences of all that is linked statically into the command and the filter:
#
#     scripts/licences.sh DIR
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 DIR"
destination=$1
settings=$("$root/scripts/env.sh")
eval "$settings"

# collect NAME FOLDER
collect() {
	local files
	files=$(find "$2/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \))
	[ -n "$files" ] || die "$1 has no licence file in $2"
	install -d "$destination/$1"
	while read -r file; do
		install -m 644 "$file" "$destination/$1"
	done <<<"$files"
}

collect . "$root"
collect go "$(go -C "$root" env GOROOT)"
if [ "${FFMPEG:-pinned}" = pinned ]; then
	collect ffmpeg "$("$root/scripts/ffmpeg-libs.sh")/share/licenses"
fi
programs=(./cmd/mispstamp ./cmd/libmispstamp)
if [ "$(go env GOOS)" = windows ]; then
	programs=(./cmd/mispstamp)
	for package in mingw-w64-common libz-mingw-w64-dev; do
		install -D -m 644 "/usr/share/doc/$package/copyright" "$destination/$package/copyright"
	done
fi
go -C "$root" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' "${programs[@]}" |
	sort -u | while read -r module folder; do
	collect "$module" "$folder"
done
