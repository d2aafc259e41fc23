#!/usr/bin/env bash
# Runs an outside round-trip checker on a corpus of other people's files.
#
#     scripts/corpus.sh CHECKER CORPUS [GROUP...]
#
# The checker never gives --rate, and a raw stream that states no rate is refused without it, because a guess would
# write wrong times. So where the command asks for a rate, and only there, it is given one, as a user would give it.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# -ge 2 ] || die "usage: $0 CHECKER CORPUS [GROUP...]"
checker=$1
shift
need python3=python3 ffmpeg=ffmpeg
make -C "$root" -s build

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cat >"$work/mispstamp" <<'SCRIPT'
#!/usr/bin/env bash
{ said=$("$MISPSTAMP" "$@" 2>&1 >&3); } 3>&1
status=$?
if [ "$status" = 3 ] && [[ $said == *"give the frame rate with --rate" ]]; then
	basename "$2" >>"$ASKED"
	exec "$MISPSTAMP" "$@" --rate 25
fi
echo "$said" >&2
exit "$status"
SCRIPT
chmod +x "$work/mispstamp"
touch "$work/asked"
MISPSTAMP=$root/bin/mispstamp ASKED=$work/asked "$checker" "$work/mispstamp" "$@" | tee "$work/verdicts" || true
echo "these state no rate, and were given --rate 25: $(sort "$work/asked" | xargs)"

# This capture's first key frame has three RASL pictures. FFmpeg's decoder skips them and hands their SEI to the next
# frame that it decodes, so that the checker sees four stamps there, although every coded frame has one.
misread='FAIL hevc_time_code_sei_opengop.ts: 1 of 17 frames lack exactly one valid stamp, first [15]'
if grep -qxF "$misread" "$work/verdicts"; then
	"$root/bin/mispstamp" insert -q "$1/hevc_time_code_sei_opengop.ts" "$work/out.ts" --start 20220712T090503Z
	frames=$(ffmpeg -nostdin -i "$work/out.ts" -map 0:v -c copy -copyinkf -bsf:v trace_headers -f null - 2>&1 |
		awk '/Packet:/ { printf "P" } /uuid_iso_iec_11578\[0\] .* = 168$/ { printf "s" }')
	[[ $frames =~ ^(Ps){20}$ ]] || die "hevc_time_code_sei_opengop.ts: its packets and stamps are $frames"
	echo "hevc_time_code_sei_opengop.ts: each of its 20 coded frames has one stamp, by trace_headers"
fi
grep -q '^[0-9]* of [1-9][0-9]* files hold$' "$work/verdicts" || die "the checker did not finish"
if grep '^FAIL' "$work/verdicts" | grep -qvxF "$misread"; then
	die "files of the corpus do not hold"
fi
