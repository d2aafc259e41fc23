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
MISPSTAMP=$root/bin/mispstamp ASKED=$work/asked "$checker" "$work/mispstamp" "$@"
echo "these state no rate, and were given --rate 25: $(sort "$work/asked" | xargs)"
