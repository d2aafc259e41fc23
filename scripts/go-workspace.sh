#!/usr/bin/env bash
# Prints the go.work file that raises go-astiav to the release for a version of libavcodec, or nothing if go.mod's fits:
#
#     scripts/go-workspace.sh 63.1.102
#
# The workspace is in the cache. It holds the checkout, and a module that only requires that release.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 LIBAVCODEC_VERSION"
module=github.com/asticode/go-astiav
major=${1%%.*}
case $major in
61) exit 0 ;;
62) release=v0.42.0 checksum=h1:uKEnuge8Uglh+Iv6Igrep2wzDjLjne9z9+XMmTedD30= ;;
*) release=v0.43.0 checksum=h1:Pn+lQSdDs9ifSh5KcmesyUAjCC0/qJwAWFa1TYnGxBw= ;;
esac
# Their go.mod files are the same.
go_mod_checksum=h1:GI0pHw6K2/pl/o8upCtT49P/q4KCwhv/8nGLlCsZLdA=
[ "$major" -le 63 ] || say "libavcodec $1 is later than FFmpeg 9, and untested; trying go-astiav $release"

language=$(grep '^go ' "$root/go.mod")
key=workspace-$release-$(printf '%s\n' "$root" "$language" "$checksum" | short_hash)
workspace=$cache/$key

lock "$key"
if [ ! -e "$workspace/go.work" ]; then
	mkdir -p "$workspace"
	printf '%s\n' "module workspace" "$language" "require $module $release" >"$workspace/go.mod"
	printf '%s\n' "$module $release $checksum" "$module $release/go.mod $go_mod_checksum" >"$workspace/go.sum"
	printf '%s\n' "$language" "use ." "use \"$root\"" >"$workspace/go.work"
fi
echo "$workspace/go.work"
