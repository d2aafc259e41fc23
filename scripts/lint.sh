#!/usr/bin/env bash
# Runs golangci-lint on all Go code, go vet, and shellcheck. Arguments go to golangci-lint.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

version=v2.15.0
linter=$cache/golangci-lint-$version/golangci-lint

need shellcheck=shellcheck
settings=$("$root/scripts/env.sh")
eval "$settings"
if [ ! -x "$linter" ]; then
	say "building golangci-lint $version into $cache"
	GOBIN=$(dirname "$linter") patiently "go install" go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$version"
fi

cd "$root"
patiently golangci-lint "$linter" run --allow-serial-runners --build-tags fastffmpeg "$@"
patiently "go vet" go vet ./...
shellcheck -x scripts/*.sh .ci/run
