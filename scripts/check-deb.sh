#!/usr/bin/env bash
# Stamps and verifies a file in a bare Debian root: with the tarball in dist/, and with the .deb and what that depends on.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/containers.sh
. "$root/scripts/containers.sh"

(cd "$root/dist" && sha256sum --check --quiet SHA256SUMS)
open_store
container=$(buildah from --pull-never "$debian_base")
tar -xzf "$root"/dist/mispstamp-*-linux-"$(go env GOHOSTARCH)".tar.gz --strip-components=1 -C "$(buildah mount "$container")/usr/local"
check_command "$container"
container=$(buildah from --pull-never "$debian_base")
buildah copy --quiet "$container" "$root"/dist/*.deb /tmp/mispstamp.deb
buildah run "$container" -- apt-get update -qq
buildah run --env DEBIAN_FRONTEND=noninteractive "$container" -- \
	apt-get install -y -qq --no-install-recommends /tmp/mispstamp.deb >/dev/null
check_command "$container"
buildah run "$container" -- ls /usr/share/{man/man1/mispstamp-insert.1.gz,bash-completion/completions/mispstamp} \
	/usr/share/doc/mispstamp/{copyright,ffmpeg/COPYING.LGPLv2.1}
say "both packages stamp and verify in a bare Debian $suite"
