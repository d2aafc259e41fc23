#!/usr/bin/env bash
# Prints the path of the distribution's nats-server, which is older than the module's, for the tests to crash.
# It is unpacked into the cache, because installing it would start a service.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

lock debian-nats
server=$cache/debian-nats/usr/sbin/nats-server
if [ ! -x "$server" ] && present apt-get; then
	mkdir -p "$cache/debian-nats"
	cd "$cache/debian-nats"
	download=(apt-get download -qq -o "APT::Sandbox::User=$(id -un)" nats-server)
	"${download[@]}" >&2 || { update_apt && "${download[@]}" >&2; }
	dpkg -x nats-server_*.deb .
	rm nats-server_*.deb
fi
[ -x "$server" ] || server=$(command -v nats-server) || die "please install nats-server"
echo "$server"
