#!/usr/bin/env bash
# Installs one of the packages of Node.js that the tests use as oracles into the cache, and prints its folder.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

name=${1:?name a package}
case $name in
libheif-js) version=1.23.5 ;;    # reads TAI time stamps back
shaka-packager) version=3.4.2 ;; # makes ladders that are not FFmpeg's
hls.js) version=1.7.5 ;;         # plays them
*) die "no test uses the package $name" ;;
esac
prefix=$cache/$name-$version

need node=nodejs
lock "$name"
if [ ! -e "$prefix/complete" ]; then
	need npm=npm
	say "installing $name $version into $cache"
	mkdir -p "$prefix"
	npm install --prefix "$prefix" --no-save --no-package-lock --ignore-scripts --no-audit --no-fund "$name@$version" >&2
	touch "$prefix/complete"
fi
echo "$prefix/node_modules/$name"
