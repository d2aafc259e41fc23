#!/usr/bin/env bash
# Runs the tests of the backends' contract, and those of buckets, on a real server: conda-forge's SeaweedFS.
# It listens only on loopback, on eight ports from S3_PORT, and reports to nobody.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

lock seaweedfs
weed=$cache/seaweedfs/bin/weed
if [ ! -x "$weed" ]; then
	present micromamba || die "please install micromamba, which fetches SeaweedFS from conda-forge"
	micromamba create -q -y -p "$cache/seaweedfs" --override-channels -c conda-forge seaweedfs=4.18 >&2
fi

port=${S3_PORT:-18400}
work=$(mktemp -d)
cat >"$work/s3.json" <<'JSON'
{"identities": [{
	"name": "test",
	"credentials": [{"accessKey": "test", "secretKey": "test"}],
	"actions": ["Admin", "Read", "Write", "List", "Tagging"]
}]}
JSON

cd "$work"
"$weed" server -dir="$work" -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none \
	-master.port=$((port + 2)) -master.port.grpc=$((port + 3)) -master.volumeSizeLimitMB=256 \
	-volume.port=$((port + 4)) -volume.port.grpc=$((port + 5)) -volume.max=100 \
	-filer.port=$((port + 6)) -filer.port.grpc=$((port + 7)) -filer.localSocket="$work/filer.sock" \
	-s3 -s3.port="$port" -s3.port.grpc=$((port + 1)) -s3.port.iceberg=0 -s3.localSocket="$work/s3.sock" \
	-s3.config="$work/s3.json" >"$work/log" 2>&1 9>&- &
server=$!
stop() {
	kill -KILL "$server" || true # it has nothing to save
	wait "$server" || true
	rm -rf "$work"
}
trap 'stop 2>/dev/null' EXIT

until grep -qs 'Start Seaweed S3 API Server' "$work/log"; do
	if ! kill -0 "$server" 2>/dev/null || [ $((tries = ${tries:-0} + 1)) -gt 120 ]; then
		tail "$work/log" >&2
		die "SeaweedFS has not started; if a port is taken, set S3_PORT"
	fi
	sleep 0.5
done

cd "$root"
# The packages take turns, because they share the bucket.
MISPSTAMP_TEST_S3=http://127.0.0.1:$port scripts/go.sh test -p 1 -count 1 "$@" ./internal/storage ./internal/storage/s3
