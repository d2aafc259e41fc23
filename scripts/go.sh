#!/usr/bin/env bash
# Runs a go command in the checkout, with the FFmpeg for TARGET or this machine, and shows that it is at work:
#
#     scripts/go.sh test -short ./media
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# -ge 1 ] || die "usage: $0 COMMAND [ARGUMENT...]"
settings=$("$root/scripts/env.sh")
eval "$settings"
patiently "go $1" go -C "$root" "$@"
