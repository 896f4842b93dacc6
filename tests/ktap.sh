# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# KTAP output for the suites that are shell scripts.

ktap_count=0 ktap_failed=0
echo 'KTAP version 1'

# check NAME COMMAND...: COMMAND stops at its first failure, and its output is shown only then.
check() {
	local output status
	output=$(
		set -e
		"${@:2}" 2>&1
	)
	status=$?
	ktap_count=$((ktap_count + 1))
	if ((status)); then
		printf '# %s\n' "${output//$'\n'/$'\n# '}"
		printf 'not '
		ktap_failed=1
	fi
	echo "ok $ktap_count $1"
}

# same ACTUAL EXPECTED
same() {
	diff -u --label expected --label actual <(echo "$2") <(echo "$1")
}

# contains FILE PATTERN
contains() {
	grep -qE -- "$2" "$1" || { echo "no line matches '$2' in:" && cat "$1" && false; }
}

# The last command of a suite.
finish() {
	echo "1..$ktap_count"
	((ktap_failed == 0))
}
