# shellcheck shell=bash disable=SC2154 # lib.sh sets root and cache
# A bare Debian root under buildah, for the checks that need one. Source lib.sh first.

suite=bookworm
debian_base=localhost/debian:$suite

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

# open_store takes the store until the script ends, and makes sure that it has the Debian base.
open_store() {
	[ "$(id -u)" = 0 ] || die "please run this as root, which debootstrap needs"
	need buildah=buildah debootstrap=debootstrap /usr/share/keyrings/debian-archive-keyring.gpg=debian-archive-keyring
	# A chroot works inside a container too, where an OCI runtime does not.
	export BUILDAH_ISOLATION=chroot
	lock images
	mkdir -p "$cache/images"
	trap 'buildah rm --all >/dev/null' EXIT
	has_image "$debian_base" || make_debian_base
}

# check_stamps CONTAINER FILE has the container's mispstamp verify a copy of the sample that was stamped from $start.
start=20220712T090503.0007Z
check_stamps() {
	local rows first=2022-07-12T09:05:03.000700Z last=2022-07-12T09:05:03.968333Z
	buildah run "$1" -- mispstamp verify "$2"
	rows=$(buildah run "$1" -- mispstamp extract "$2" --format csv)
	[[ $rows == *"$first"*"$last"* ]] || die "the stamps of $2 should run from $first to $last, but extract gave:"$'\n'"$rows"
}

# check_command CONTAINER stamps the sample, in.mp4, as out.ts, and checks that.
check_command() {
	buildah copy --quiet --chmod 644 "$1" "$root/testdata/h264.mp4" in.mp4
	buildah run "$1" -- mispstamp version
	buildah run "$1" -- mispstamp insert in.mp4 out.ts --start "$start"
	check_stamps "$1" out.ts
}
