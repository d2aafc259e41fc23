#!/usr/bin/env bash
# Installs the programs that the tests use as oracles. With the argument ffmpeg, it installs only that.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

need ffmpeg=ffmpeg
[ "${1:-}" != ffmpeg ] || exit 0
need chromium=chromium node=nodejs npm=npm mkvmerge=mkvtoolnix HandBrakeCLI=handbrake-cli gst-launch-1.0=gstreamer1.0-tools \
	systemd-analyze=systemd exiftool=libimage-exiftool-perl
for plugin in videorate=plugins-base qtdemux=plugins-good tsdemux=plugins-bad x264enc=plugins-ugly avdec_h264=libav; do
	gst-inspect-1.0 --exists "${plugin%=*}" || need "gstreamer-${plugin%=*}=gstreamer1.0-${plugin#*=}"
done
for package in libheif-js shaka-packager hls.js; do
	"$root/scripts/node-package.sh" "$package" >/dev/null
done
"$root/scripts/debian-nats.sh" >/dev/null
