# shellcheck shell=bash
# Helpers for the other scripts. Messages go to stderr, because callers capture stdout.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${MISPSTAMP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mispstamp}
export root cache
# Those that go-astiav links.
# shellcheck disable=SC2034 # the scripts that source this one use it
ffmpeg_libraries=(libavcodec libavdevice libavfilter libavformat libavutil libswresample libswscale)

say() { printf 'mispstamp: %s\n' "$*" >&2; }

die() {
	say "$@"
	exit 1
}

sha256() {
	if command -v sha256sum >/dev/null; then sha256sum "$@"; else shasum -a 256 "$@"; fi | cut -d' ' -f1
}

# short_hash prints enough of a hash of its input to name a cache entry.
short_hash() { sha256 - | cut -c1-12; }

# series_of VERSION prints the first two numbers of a release of FFmpeg: 7.1 for 7.1.5.
series_of() { cut -d. -f1,2 <<<"$1"; }

# present WHAT succeeds if WHAT is on this machine: a command, pc:LIBRARY, or an absolute path.
present() {
	case $1 in
	pc:*) pkg-config --exists "${1#pc:}" 2>/dev/null ;;
	/*) [ -e "$1" ] ;;
	*) type -P "$1" >/dev/null ;; # a shell function of that name does not count
	esac
}

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

# One unreachable third-party source fails the update, but need not fail the installation.
update_apt() { as_root apt-get update -qq >&2 || true; }

install_quietly() {
	as_root env DEBIAN_FRONTEND=noninteractive DEBCONF_NOWARNINGS=yes apt-get install -o DPkg::Lock::Timeout=600 -y -qq --no-install-recommends "$@" >/dev/null
}

# need WHAT=PACKAGE... installs the Debian package of each WHAT that is not present.
need() {
	local pair missing=()
	for pair in "$@"; do
		present "${pair%%=*}" || missing+=("${pair#*=}")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	present apt-get || die "please install your system's equivalent of these Debian packages: ${missing[*]}"
	[ "$(id -u)" = 0 ] || present sudo || die "please run as root: apt-get install ${missing[*]}"
	say "installing with apt-get: ${missing[*]}"
	update_apt
	patiently apt-get install_quietly "${missing[@]}"
}

# lock NAME makes concurrent runs take turns at the cache entry NAME, until the script ends.
lock() {
	mkdir -p "$cache"
	present flock || return 0
	exec 9>"$cache/$1.lock"
	flock 9
}

# debian_mirror prints the Debian mirror that this machine uses, or nothing.
debian_mirror() {
	if [ -n "${DEBIAN_MIRROR:-}" ]; then
		echo "$DEBIAN_MIRROR"
	elif present apt-get; then
		# shellcheck disable=SC2016 # apt expands these fields
		apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1
	fi
}

# patiently WHAT COMMAND... passes on a command's output, and after every twenty seconds with none, says what is going on.
patiently() {
	local what=$1 began=$SECONDS line status
	shift
	"$@" | while true; do
		status=0
		IFS= read -r -t 20 line || status=$?
		printf '%s' "$line"
		case $status in
		0) echo ;;
		1) break ;;
		*) say "$what: $((SECONDS - began)) s so far" ;;
		esac
	done
}
