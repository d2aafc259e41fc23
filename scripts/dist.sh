#!/usr/bin/env bash
# Packs bin/mispstamp as a tarball and a .deb in dist/, with their checksums.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# package_version DESCRIPTION turns what git describes into a version that dpkg accepts and sorts rightly:
# v1.2.0-rc1-3-gabc becomes 1.2.0~rc1+3.gabc, and a bare abc, with no tag before it, 0~COMMITS.abc.
package_version() {
	if [[ $1 =~ ^v?[0-9]+\.[0-9] ]]; then
		sed -E 's/^v//; s/-dirty$/+dirty/; s/-([0-9]+)-g/+\1.g/; s/-/~/; s/[^0-9A-Za-z.+~]/./g' <<<"$1"
	else
		echo "0~$(git -C "$root" rev-list --count HEAD 2>/dev/null || echo 0).${1//[^0-9A-Za-z]/.}"
	fi
}

# depends PROGRAM prints the packages that hold its shared libraries.
depends() {
	# dpkg-shlibdeps runs only in what looks like a source package.
	mkdir "$work/debian"
	touch "$work/debian/control"
	(cd "$work" && dpkg-shlibdeps -O "$1") | sed -n 's/^shlibs:Depends=//p'
}

make_deb() {
	local tree=$work/deb architecture libraries
	architecture=$(dpkg --print-architecture)
	mkdir -p "$tree/DEBIAN"
	cp -R "$work/$name" "$tree/usr"
	libraries=$(depends "$tree/usr/bin/mispstamp")
	# Debian has its own places for these.
	mv "$tree"/usr/share/zsh/{site-functions,vendor-completions}
	mv "$tree"/usr/share/{licenses,doc}
	mv "$tree"/usr/share/doc/mispstamp/{LICENSE,copyright}
	printf '\n%s\n' "The program contains FFmpeg (LGPL 2.1 or later) and Go modules. Their licences are in the folders beside this file." \
		>>"$tree/usr/share/doc/mispstamp/copyright"
	gzip -9n "$tree"/usr/share/man/man1/*
	cat >"$tree/DEBIAN/control" <<-CONTROL
		Package: mispstamp
		Version: $version
		Architecture: $architecture
		Maintainer: ${MAINTAINER:-The mispstamp authors}
		Installed-Size: $(du -sk "$tree/usr" | cut -f1)
		Depends: $libraries
		Recommends: ca-certificates
		Section: video
		Priority: optional
		Description: MISB ST 0604 time stamps for video
		 Writes, reads, checks and removes the time stamps in MPEG-2, H.264 and H.265
		 video, in any container that FFmpeg reads, without re-encoding.
	CONTROL
	dpkg-deb --root-owner-group -Zgzip --build "$tree" "$root/dist/mispstamp_${version}_$architecture.deb" >/dev/null
}

need dpkg-shlibdeps=dpkg-dev
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$(package_version "$("$root/bin/mispstamp" version | sed -n '1s/^mispstamp //p')")
name=mispstamp-$version-$(go env GOOS)-$(go env GOARCH)

rm -rf "$root/dist"
mkdir "$root/dist"
"$root/scripts/install.sh" "$work/$name"
tar -C "$work" --owner=0 --group=0 --sort=name -czf "$root/dist/$name.tar.gz" "$name"
make_deb
cd "$root/dist"
sha256sum mispstamp* | tee SHA256SUMS
