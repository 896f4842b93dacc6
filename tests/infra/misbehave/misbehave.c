// SPDX-License-Identifier: GPL-2.0
/* Does on request what qemu/run must notice. */

#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/string.h>

static char *how = "";
module_param(how, charp, 0);

static int *nowhere;

static int __init misbehave_init(void)
{
	WARN_ON(!strcmp(how, "warn"));

	if (!strcmp(how, "oops"))
		return *READ_ONCE(nowhere);

	if (!strcmp(how, "stall")) {
		rcu_read_lock();
		/* An idle guest has no grace period of its own to stall. */
		start_poll_synchronize_rcu();
		while (!READ_ONCE(nowhere))
			cpu_relax();
		rcu_read_unlock();
	}
	return 0;
}
module_init(misbehave_init);

MODULE_DESCRIPTION("Faults for the tests of qemu/run");
MODULE_LICENSE("GPL");
