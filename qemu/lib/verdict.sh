# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Reads a kernel log for signs of trouble.

# kernel_fault LOG: prints what went wrong first, if anything did.
kernel_fault() {
	awk '
		{ sub(/^(\[[^]]*\] ?)+/, "") }
		/^(rcu: )?INFO: rcu_.* stall/ { fault = "an RCU stall" }
		/^watchdog: .*(soft lockup|hard LOCKUP)|^INFO: task .* blocked/ { fault = "a hang in the kernel" }
		/^kmemleak: [0-9]+ new suspected/ { fault = "a kernel memory leak" }
		/^(WARNING: |UBSAN: |INFO: trying to register non-static key)/ { fault = "a kernel warning" }
		/^(BUG[: ]|Oops|kernel BUG at|Internal error|Unable to handle kernel|rust_kernel: panicked)/ {
			fault = "a kernel oops"
		}
		/^Kernel panic.*Attempted to kill init/ { fault = "a failure in setting up the guest" }
		/^Kernel panic/ && !fault { fault = "a kernel panic" }
		fault { print fault; exit }
	' "$1"
}
