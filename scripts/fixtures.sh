#!/usr/bin/env bash
# Makes the files in testdata/ with the distribution's ffmpeg. Tests derive every other container and fault from them.
# Each has 30 frames of 96x64 at 30000/1001, with B-frames, in groups of 12, and a second of AAC.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

need ffmpeg=ffmpeg

fixture() {
	local name=$1
	shift
	ffmpeg -nostdin -v error -y -f lavfi -i testsrc2=size=96x64:rate=30000/1001:duration=1.001 \
		-f lavfi -i sine=sample_rate=48000:duration=1 -c:a aac -b:a 16k \
		-pix_fmt yuv420p -g 12 -bitexact -movflags +faststart "$@" "$root/testdata/$name.mp4"
}

fixture h264 -c:v libx264 -crf 36 -x264-params bframes=3:b-adapt=0:scenecut=0
fixture h265 -c:v libx265 -crf 36 -tag:v hvc1 -x265-params bframes=3:b-adapt=0:scenecut=0:info=0:log-level=none
fixture mpeg2 -c:v mpeg2video -q:v 24 -bf 2
