#!/usr/bin/env bash
# Runs an outside checker on the command, such as one that stamps a corpus of other people's files.
#
#     scripts/corpus.sh CHECKER [ARGUMENT...]
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# -ge 1 ] || die "usage: $0 CHECKER [ARGUMENT...]"
need python3=python3 ffmpeg=ffmpeg
make -C "$root" -s build ffmpeg-bsf
"$1" "$root/bin/mispstamp" "${@:2}"
