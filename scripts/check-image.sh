#!/usr/bin/env bash
# Builds the Dockerfile's runtime stage with buildah, then stamps, transcodes and verifies a file in it as its own user.
# It needs neither a container engine nor an image registry: the bases are made here, from Debian and this machine's Go.
# Arguments name other stages to build first, such as test.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/containers.sh
. "$root/scripts/containers.sh"

# Where builds find this machine's certificate authorities. They are mounted, so that no image keeps them.
authorities=/run/authorities.crt

make_go_base() {
	local container
	container=$(buildah from --pull-never "$debian_base")
	buildah copy --quiet "$container" "$(go env GOROOT)" /usr/local/go
	buildah run "$container" -- ln -s /usr/local/go/bin/go /usr/local/bin/go
	buildah config --env "SSL_CERT_FILE=$authorities" --env "CURL_CA_BUNDLE=$authorities" "$container"
	buildah commit --quiet --rm "$container" "$go_base" >/dev/null
}

build_stage() {
	buildah build --layers --pull-never --target "$1" --tag "localhost/mispstamp:$1" \
		--volume "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}:$authorities:ro" \
		--build-arg "GO_IMAGE=$go_base" --build-arg "RUNTIME_IMAGE=$debian_base" \
		--build-arg "GOPROXY=$(go env GOPROXY)" "$root"
}

# The pin is written twice, and a difference should not take a build of FFmpeg to find.
check_pin() {
	local name value
	for name in FFMPEG_VERSION FFMPEG_SHA256; do
		value=$(sed -n "s/^ARG $name=//p" "$root/Dockerfile")
		grep -qF "{$name:-$value}" "$root/scripts/ffmpeg-source.sh" ||
			die "the Dockerfile and scripts/ffmpeg-source.sh differ on $name"
	done
}

check_runtime() {
	local container user
	container=$(buildah from --pull-never localhost/mispstamp:runtime)
	user=$(buildah run "$container" -- id -u)
	[ "$user" != 0 ] || die "the image runs as root"
	check_command "$container"
	buildah run "$container" -- ffmpeg -nostdin -v error -i out.ts -c:v libx265 -x265-params log-level=error \
		-bsf:v misp_stamp=from_video=out.ts small.mp4
	buildah run "$container" -- ffprobe -v error small.mp4
	check_stamps "$container" small.mp4
	buildah run "$container" -- ls /usr/local/share/licenses/mispstamp/{LICENSE,go/LICENSE,ffmpeg/COPYING.{GPLv2,LGPLv2.1}}
	say "the image stamps, transcodes and verifies as user $user"
}

check_pin
present go || die "please install Go; go.mod names the version"
go_base=localhost/golang:$(go env GOVERSION)-$suite

open_store
has_image "$go_base" || make_go_base
# Each change leaves large layers behind. The tag on modules saves FFmpeg's from the pruning.
for stage in modules "$@" runtime; do
	build_stage "$stage"
done
buildah rmi --prune >/dev/null || say "old layers stay, because a container of an interrupted run uses them"
check_runtime
