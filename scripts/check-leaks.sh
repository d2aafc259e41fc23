#!/usr/bin/env bash
# Checks the C side for leaks over many packets, seeks, opens and failures, in two ways. AddressSanitizer finds a block
# that is lost, or used after it is freed. The size of the heap finds those that pile up and are not lost.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$root/scripts/test-tools.sh" ffmpeg
# go-astiav keeps a pointer to each context until it is freed, so pointers in Go's heap must not excuse a block.
export ASAN_OPTIONS=detect_leaks=1 LSAN_OPTIONS=use_root_regions=0

say "the library, under AddressSanitizer"
"$root/scripts/go.sh" test -asan -count=1 -run 'Churn|Cancelling' ./media

tree=$("$root/scripts/ffmpeg-bsf-tree.sh")
lock "${tree##*/}"
"$root/scripts/ffmpeg-add-filter.sh" "$tree"

# link NAME FLAGS builds churn.c. FFmpeg's makefile knows what its libraries must be linked with.
link() {
	MAKEFLAGS='' make -s -C "$tree" -f Makefile -f - churn SOURCE="$root/cgo/filter/testdata/churn.c" OUT="$work/$1" MORE="$2" <<'MAKE'
churn: $(FF_DEP_LIBS); $(LD) -I. -Wall $(MORE) -o "$(OUT)" "$(SOURCE)" $(LDFLAGS) $(FF_EXTRALIBS)
MAKE
}

# churn PROGRAM ROUNDS works the filter. A round is up to 30 packets.
churn() {
	local program=$work/$1 rounds=$2 start=misp_stamp=start=20220712T090503Z file
	for file in h264.mp4 h265.mp4 mpeg2.mp4; do
		"$program" packets $((10 * rounds)) "$file" "$start"
	done
	"$program" packets $((10 * rounds)) stamped.mp4 misp_stamp=mode=extract:file=/dev/null
	"$program" seeks $((5 * rounds)) h264.mp4 "$start"
	"$program" opens $((2 * rounds)) h264.mp4 "$start"
	"$program" opens "$rounds" h264.mp4 misp_stamp=from_video=stamped.mp4
	"$program" opens "$rounds" stamped.mp4 misp_stamp=mode=extract:file=/dev/null
	"$program" failures $((2 * rounds)) stamped.mp4 "$start"
	"$program" failures "$rounds" h264.mp4 misp_stamp=from_klv=stamped.mp4
}

link sanitized -fsanitize=address
link plain ''
cd "$work"
cp "$root"/testdata/{h264,h265,mpeg2}.mp4 .
"$root/bin/mispstamp" insert -q h264.mp4 stamped.mp4 --start 20220712T090503Z
say "the filter, under AddressSanitizer"
churn sanitized 1000
say "the filter's memory, after a quarter of the rounds and after all"
churn plain 4000
