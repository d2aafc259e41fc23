#!/usr/bin/env bash
# Puts the shared libraries that the command needs beside it, under a prefix, with their licences. The C library is
# left to the system.
#
#     scripts/bundle.sh DIR
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"

[ $# = 1 ] || die "usage: $0 DIR"
need patchelf=patchelf
libraries=$1/lib/mispstamp
licences=$1/share/licenses/mispstamp
multiarch=${triplet:-$(cc -print-multiarch)}

# package_of PATH prints the Debian package that has a file.
package_of() {
	if [ -n "$sysroot" ]; then
		basename "$(grep -l "/$multiarch/${1##*/}\$" "$sysroot"/contents/* | head -n 1)"
	else
		dpkg --search "*/$multiarch/${1##*/}" | sed -n '1s/:.*//p'
	fi
}

# bundle FILE copies what a program or library needs, and what that needs.
bundle() {
	local name path package
	for name in $(patchelf --print-needed "$1"); do
		case $name in libc.so* | libm.so* | libdl.so* | libpthread.so* | librt.so* | libresolv.so* | ld-linux*) continue ;; esac
		[ ! -e "$libraries/$name" ] || continue
		for path in "$sysroot"{/usr,}"/lib/$multiarch/$name"; do
			[ ! -e "$path" ] || break
		done
		package=$(package_of "$path")
		install -D -m 644 "$path" "$libraries/$name"
		install -D -m 644 "$sysroot/usr/share/doc/$package/copyright" "$licences/$package/copyright"
		bundle "$libraries/$name"
	done
}

bundle "$1/bin/mispstamp"
# Unlike a RUNPATH, an RPATH holds for the libraries' own libraries too.
# shellcheck disable=SC2016 # the loader expands it
patchelf --force-rpath --set-rpath '$ORIGIN/../lib/mispstamp' "$1/bin/mispstamp"
install -D -m 644 -t "$licences/common-licenses" /usr/share/common-licenses/{GPL-2,GPL-3,LGPL-2.1,LGPL-3,MPL-2.0,Apache-2.0}
