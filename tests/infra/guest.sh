# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Booting a guest and judging how qemu/run ended.

# The comma and the space must survive QEMU's option syntax.
work=$(mktemp -d -t 'rrfs infra,XXXXXX')
trap 'rm -rf "$work"' EXIT
share=$work/share
mkdir "$share"
module=$(qemu/build tests/infra/misbehave) && cp "$module/misbehave.ko" "$share/" || exit

# boot ARGUMENT...: leaves the output in files and the exit status in `boot_status`.
boot() {
	boot_status=0
	qemu/run --share "$share" --timeout 600 "$@" >"$work/stdout" 2>"$work/stderr" || boot_status=$?
}

exited_with() {
	same "$boot_status" "$1" || { cat "$work/stderr" && false; }
}

# fails_with STATUS MESSAGE ARGUMENT...
fails_with() {
	boot "${@:3}"
	exited_with "$1"
	contains "$work/stderr" "^rrfs: .*$2"
}

# caught HOW MESSAGE [LOG PATTERN]: the command itself succeeds.
caught() {
	fails_with 125 "$2" -- sh -c "insmod /share/misbehave.ko how=$1; true"
	contains "$work/stderr" "${3:-misbehave}"
}
