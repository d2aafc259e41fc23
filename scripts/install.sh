#!/usr/bin/env bash
# Installs the command for TARGET, or this machine, with its manual pages, shell completions and licences under a prefix:
#
#     scripts/install.sh DIR
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/target.sh
. "$root/scripts/target.sh"

[ $# = 1 ] || die "usage: $0 DIR"
umask 022
mkdir -p "$1"/{bin,share/{man/man1,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}}
share=$(cd "$1/share" && pwd)
native=$root/bin/mispstamp
"$root/scripts/licences.sh" "$share/licenses/mispstamp"
settings=$(TARGET='' "$root/scripts/env.sh")
eval "$settings"

install "$program" "$1/bin"
go -C "$root" run ./cmd/internal/manpages "$share/man/man1" "$("$native" version | sed -n 1p)"
"$native" completion bash >"$share/bash-completion/completions/mispstamp"
"$native" completion zsh >"$share/zsh/site-functions/_mispstamp"
"$native" completion fish >"$share/fish/vendor_completions.d/mispstamp.fish"
