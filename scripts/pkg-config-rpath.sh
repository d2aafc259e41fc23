#!/usr/bin/env bash
# Runs pkg-config for Go, and adds a run path for each folder of libraries that it names. It names none of the system's.
# The same flags in CGO_LDFLAGS would have Go compile again every package that depends on net.
set -euo pipefail

flags=$(pkg-config "$@")
# Without -r, a space that pkg-config has escaped stays in its word.
# shellcheck disable=SC2162
read -a words <<<"$flags"
for word in "${words[@]}"; do
	[[ $word == -L* ]] || continue
	folder=${word#-L}
	flags+=" -Wl,-rpath,${folder// /\\ }"
	# Unlike a RUNPATH, an RPATH holds for the libraries' own libraries too.
	[ "$(uname -s)" != Linux ] || flags+=" -Wl,--disable-new-dtags"
done
echo "$flags"
