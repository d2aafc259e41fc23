#!/usr/bin/env bash
# Builds the Dockerfile's runtime stage with buildah, then stamps and extracts a file in it as its own user.
# It needs neither a container engine nor an image registry: the bases are made here, from Debian and this machine's Go.
# Arguments name other stages to build first, such as test.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

suite=bookworm
# Where builds find this machine's certificate authorities. They are mounted, so that no image keeps them.
authorities=/run/authorities.crt

# The store is ours alone, so that emptying and pruning it touch nobody's images.
buildah() { command buildah --root "$cache/images/store" --runroot "$cache/images/run" "$@"; }

has_image() { buildah inspect --type image "$1" >/dev/null 2>&1; }

make_debian_base() {
	local container mirror tree
	mirror=$(debian_mirror)
	say "making a Debian $suite base image in $cache/images; this happens once"
	container=$(buildah from scratch)
	tree=$(buildah mount "$container")
	debootstrap --variant=minbase "$suite" "$tree" ${mirror:+"$mirror"} >"$cache/images/debootstrap.log" ||
		die "debootstrap failed; see $cache/images/debootstrap.log"
	rm -f "$tree"/var/cache/apt/archives/*.deb "$tree"/var/lib/apt/lists/*_*
	buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
	buildah commit --quiet --rm "$container" "$debian_base" >/dev/null
}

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
	local container user rows start=2022-07-12T09:05:03.000700Z last=2022-07-12T09:05:03.968333Z
	container=$(buildah from --pull-never localhost/mispstamp:runtime)
	user=$(buildah run "$container" -- id -u)
	[ "$user" != 0 ] || die "the image runs as root"
	buildah copy --quiet --chmod 644 "$container" "$root/testdata/h264.mp4" /data/in.mp4
	buildah run "$container" -- mispstamp version
	buildah run "$container" -- mispstamp insert in.mp4 out.ts --start "$start"
	rows=$(buildah run "$container" -- mispstamp extract out.ts --format csv)
	[[ $rows == *"$start"*"$last"* ]] || die "the stamps should run from $start to $last, but extract gave:"$'\n'"$rows"
	say "the image stamps and extracts as user $user"
}

check_pin
[ "$(id -u)" = 0 ] || die "please run this as root, which debootstrap needs"
present go || die "please install Go; go.mod names the version"
need buildah=buildah debootstrap=debootstrap /usr/share/keyrings/debian-archive-keyring.gpg=debian-archive-keyring
# A chroot works inside a container too, where an OCI runtime does not.
export BUILDAH_ISOLATION=chroot
debian_base=localhost/debian:$suite
go_base=localhost/golang:$(go env GOVERSION)-$suite

lock images
mkdir -p "$cache/images"
trap 'buildah rm --all >/dev/null' EXIT
has_image "$debian_base" || make_debian_base
has_image "$go_base" || make_go_base
# Each change leaves large layers behind. The tag on modules saves FFmpeg's from the pruning.
for stage in modules "$@" runtime; do
	build_stage "$stage"
done
buildah rmi --prune >/dev/null
check_runtime
