# shellcheck shell=bash disable=SC2034,SC2154 # the scripts that source this one use what it sets; lib.sh sets cache
# The platform that TARGET names, or else this machine's. Source lib.sh first.

target=${TARGET:-}
if [ -n "$target" ] && [ "$target" = "$(go env GOHOSTOS)/$(go env GOHOSTARCH)" ]; then
	target=
fi
# The prefix of the cross compiler's programs, where its libraries are, and what ends a program's name.
triplet='' sysroot='' exe=''
case $target in
'') ;;
linux/arm64) triplet=aarch64-linux-gnu sysroot=$cache/sysroot-arm64 ;;
windows/amd64) triplet=x86_64-w64-mingw32 exe=.exe ;;
*) die "TARGET must be linux/arm64, windows/amd64 or this machine's own, not $target" ;;
esac
program=$root/bin/${target:+${target/\//-}/}mispstamp$exe

# make_sysroot unpacks Debian's arm64 libraries into the cache, which leaves this system's own packages alone.
make_sysroot() (
	lock sysroot
	[ ! -e "$sysroot/complete" ] || exit 0
	say "fetching Debian's arm64 libraries into $sysroot"
	local state=$sysroot.apt file
	rm -rf "$sysroot" "$state"
	mkdir -p "$state"/{lists,archives}/partial
	touch "$state/status"
	local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State::Lists=$state/lists"
		-o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
	"${apt[@]}" update >&2 || true # as in update_apt
	"${apt[@]}" install -y --download-only --no-install-recommends libc6-dev zlib1g-dev libgnutls28-dev libsrt-gnutls-dev libxml2-dev libdav1d-dev >&2
	mkdir -p "$sysroot/contents"
	for file in "$state"/archives/*.deb; do
		dpkg-deb --fsys-tarfile "$file" | tar -xv -C "$sysroot" >"$sysroot/contents/$(dpkg-deb --field "$file" Package)"
	done
	find "$sysroot" -lname '/*' | while read -r file; do ln -sfn "$sysroot$(readlink "$file")" "$file"; done
	find "$sysroot" -name '*.pc' -type f -exec sed -i -E "s#(=|-I|-L| )/usr#\\1$sysroot/usr#g" {} +
	rm -rf "$state"
	touch "$sysroot/complete"
)

# use_cross_compiler installs the compiler for another platform, and sets what leads it to that platform's libraries.
use_cross_compiler() {
	case $target in
	linux/arm64)
		need "$triplet-gcc=gcc-$triplet" "/usr/$triplet/include/stdio.h=libc6-dev-arm64-cross"
		make_sysroot
		export PKG_CONFIG_LIBDIR=$sysroot/usr/lib/$triplet/pkgconfig:$sysroot/usr/share/pkgconfig
		compiler="$triplet-gcc --sysroot=$sysroot"
		linking="-Wl,-rpath-link=$sysroot/usr/lib/$triplet:$sysroot/lib/$triplet"
		;;
	windows/amd64)
		need "$triplet-gcc=gcc-mingw-w64-x86-64-win32" "/usr/$triplet/lib/libz.a=libz-mingw-w64-dev"
		export PKG_CONFIG_LIBDIR=/usr/$triplet/lib/pkgconfig
		compiler=$triplet-gcc linking=-static
		;;
	esac
}
