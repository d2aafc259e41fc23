#!/usr/bin/env bash
# Packs the command for TARGET, or this machine, in dist/: as a tarball or a zip file, and for this machine as a .deb too.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"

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

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$(package_version "$("$root/bin/mispstamp" version | sed -n '1s/^mispstamp //p')")
platform=${target:-$(go env GOHOSTOS)/$(go env GOHOSTARCH)}
name=mispstamp-$version-${platform/\//-}

mkdir -p "$root/dist"
rm -f "$root"/dist/mispstamp-*-"${platform/\//-}".*
"$root/scripts/install.sh" "$work/$name"
if [ -z "$target" ]; then
	need dpkg-shlibdeps=dpkg-dev
	rm -f "$root"/dist/*.deb
	make_deb
fi
if [ "$platform" = windows/amd64 ]; then
	need zip=zip
	rm -r "$work/$name"/share/{man,bash-completion,zsh,fish}
	"$root/bin/mispstamp" completion powershell >"$work/$name/share/mispstamp.ps1"
	(cd "$work" && zip -qr "$root/dist/$name.zip" "$name")
else
	"$root/scripts/bundle.sh" "$work/$name"
	tar -C "$work" --owner=0 --group=0 --sort=name -czf "$root/dist/$name.tar.gz" "$name"
fi
cd "$root/dist"
sha256sum mispstamp* | tee SHA256SUMS
