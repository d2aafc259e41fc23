#!/usr/bin/env bash
# Checks that the misp_stamp filter's memory stays flat over many packets, seeks, opens and failures.
# Each line gives the memory after a quarter of the rounds and after all. A round is up to 30 packets.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tree=$("$root/scripts/ffmpeg-bsf-tree.sh")
lock "${tree##*/}"
"$root/scripts/ffmpeg-add-filter.sh" "$tree"
# FFmpeg's makefile knows what its libraries must be linked with.
MAKEFLAGS='' make -s -C "$tree" -f Makefile -f - churn SOURCE="$root/cgo/filter/testdata/churn.c" OUT="$work/churn" <<'MAKE'
churn: $(FF_DEP_LIBS); $(LD) -I. -Wall -o "$(OUT)" "$(SOURCE)" $(LDFLAGS) $(FF_EXTRALIBS)
MAKE

cd "$work"
cp "$root"/testdata/{h264,h265,mpeg2}.mp4 .
start=misp_stamp=start=20220712T090503Z
"$root/bin/mispstamp" insert -q h264.mp4 stamped.mp4 --start 20220712T090503Z
for file in h264.mp4 h265.mp4 mpeg2.mp4; do
	./churn packets 40000 "$file" "$start"
done
./churn packets 40000 stamped.mp4 misp_stamp=mode=extract:file=/dev/null
./churn seeks 20000 h264.mp4 "$start"
./churn opens 10000 h264.mp4 "$start"
./churn opens 4000 h264.mp4 misp_stamp=from_video=stamped.mp4
./churn opens 4000 stamped.mp4 misp_stamp=mode=extract:file=/dev/null
./churn failures 10000 stamped.mp4 "$start"
./churn failures 4000 h264.mp4 misp_stamp=from_klv=stamped.mp4
