#!/usr/bin/env bash
# Under emulation, runs the tests of stamp/ for the platform that TARGET names. Then has the command in its package in
# dist/ stamp, verify and strip each main container, and checks the files with the distribution's ffmpeg.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"

need ffmpeg=ffmpeg
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
case $target in
linux/arm64)
	need qemu-aarch64=qemu-user
	# This root has only the C library, so the package must bring the rest.
	emulator=(qemu-aarch64 -L "/usr/$triplet")
	tar -xzf "$root"/dist/mispstamp-*-linux-arm64.tar.gz --strip-components=1
	;;
windows/amd64)
	need wine=wine /usr/lib/wine/wine64=wine64 unzip=unzip
	export WINEPREFIX=$cache/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
	emulator=(wine)
	wineboot >/dev/null 2>&1
	# Go takes its random numbers from this library, which Windows has and Wine 8 has not.
	library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
	[ -e "$library" ] || "$triplet-gcc" -shared -o "$library" -x c - -lbcrypt <<-'C'
		#include <windows.h>
		#include <bcrypt.h>
		BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T size) { return !BCryptGenRandom(NULL, data, size, BCRYPT_USE_SYSTEM_PREFERRED_RNG); }
	C
	unzip -q "$root"/dist/mispstamp-*-windows-amd64.zip
	mv mispstamp-*/* .
	;;
*) die "name another platform than this one in TARGET" ;;
esac

say "running the tests of stamp/ for $target"
CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go -C "$root" test -short -exec "${emulator[*]}" ./stamp/...

mispstamp() { "${emulator[@]}" "./bin/mispstamp$exe" "$@"; }

# pictures FILE prints a digest of the decoded video and audio.
pictures() { ffmpeg -nostdin -v error -i "$1" -fps_mode passthrough -f streamhash -; }

# stamps FILE counts the H.264 stamps that FFmpeg's own decoder finds.
stamps() { ffmpeg -nostdin -i "$1" -an -vf showinfo -f null - 2>&1 | grep -c 'UUID=4d495350-6d69-6372-6f73-656374696d65' || true; }

start=2022-07-12T09:05:03.000700Z
mkdir clips
for ending in ts mp4 mkv; do
	in=clips/in.$ending out=out.$ending
	ffmpeg -nostdin -v error -i "$root/testdata/h264.mp4" -map 0 -c copy "$in"
	mispstamp insert "$in" "$out" --start "$start" --verify
	mispstamp verify --strict "$out"
	[ "$(stamps "$out")" = 30 ] || die "ffmpeg does not find 30 stamps in $out"
	"$root/bin/mispstamp" -q insert "$in" "native.$ending" --start "$start"
	cmp <(mispstamp extract "$out" --format csv) <("$root/bin/mispstamp" extract "native.$ending" --format csv)
	mispstamp strip -y "$out" "$out"
	[ "$(stamps "$out")" = 0 ] || die "ffmpeg finds stamps in the stripped $out"
	[ "$(pictures "$out")" = "$(pictures "$in")" ] || die "the pictures or the sound of $out have changed"
done
mispstamp insert clips/in.ts "$PWD/fast.mp4" --start "$start" --out-option movflags=+faststart --tai --verify
mispstamp insert clips/in.ts clips/index.m3u8 --start "$start" --verify
mispstamp verify clips/index.m3u8
rm clips/index*
mispstamp batch insert clips stamped --start "$start" >/dev/null
[ "$(mispstamp batch insert clips stamped --start "$start" | grep -c '"skipped"')" = 3 ] || die "a batch does not resume"

# receive PROTOCOL URL MUXER OPTION... records what ffmpeg sends to a port on loopback, by the time in its sender reports.
port=18554
receive() {
	local protocol=$1 url=$2 muxer=$3 recorder
	shift 3
	mispstamp insert -y "$@" live.ts --from-camera --timeout 60s &
	recorder=$!
	until grep -qi ":$(printf %04X $port) 0*:0000" "/proc/net/$protocol"; do
		kill -0 $recorder || die "it does not listen for $muxer"
		sleep 0.2
	done
	ffmpeg -nostdin -v error -re -i clips/in.ts -an -c copy -f "$muxer" -rtpflags send_bye "$url" >/dev/null
	wait $recorder
	[ "$(stamps live.ts)" = 30 ] || die "ffmpeg does not find 30 stamps in what came by $muxer"
}
printf 'v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n' $port >camera.sdp
receive udp "rtp://127.0.0.1:$port?localaddr=127.0.0.1" rtp camera.sdp --in-option localaddr=127.0.0.1
receive tcp "rtsp://127.0.0.1:$port/a" rtsp "rtsp://127.0.0.1:$port/a" --in-option rtsp_flags=listen
[ -z "$(find . -name '*.tmp')" ] || die "temporary files are left"
say "the $target package stamps, verifies, strips and receives RTP under emulation"
