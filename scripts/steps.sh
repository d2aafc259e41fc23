# shellcheck shell=bash
# Runs the steps of a long check, so that one failure does not hide the next. Source lib.sh first.

failed_steps=()

# step NAME COMMAND... runs a command, and says how it went.
step() {
	local name=$1 began=$SECONDS verdict=passed
	shift
	if ! "$@"; then
		verdict=FAILED
		failed_steps+=("$name")
	fi
	say "$name: $verdict in $((SECONDS - began)) s"
}

# end_steps SUBJECT fails if a step has.
end_steps() {
	[ ${#failed_steps[@]} = 0 ] || die "$1: these failed:$(printf '\n\t%s' "${failed_steps[@]}")"
	say "$1: all passed"
}
