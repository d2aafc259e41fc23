#!/usr/bin/env bash
# Installs the programs that the tests use as witnesses.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

need ffmpeg=ffmpeg chromium=chromium node=nodejs npm=npm
"$root/scripts/libheif.sh" >/dev/null
