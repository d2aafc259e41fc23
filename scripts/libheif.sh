#!/usr/bin/env bash
# Installs libheif's JavaScript build into the cache, and prints its folder. The tests read TAI time stamps back with it.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

version=1.23.5
prefix=$cache/libheif-js-$version

need node=nodejs
lock libheif-js
if [ ! -e "$prefix/complete" ]; then
	need npm=npm
	say "installing libheif-js $version into $cache"
	mkdir -p "$prefix"
	npm install --prefix "$prefix" --no-save --no-package-lock --ignore-scripts --no-audit --no-fund "libheif-js@$version" >&2
	touch "$prefix/complete"
fi
echo "$prefix/node_modules/libheif-js"
