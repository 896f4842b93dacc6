// SPDX-License-Identifier: GPL-2.0
/* Does on request what qemu/run must notice. */

#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>
#include <linux/string.h>

static char *how = "";
module_param(how, charp, 0);

static int *pointer;
static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);

static void lock_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner);
	mutex_unlock(inner);
	mutex_unlock(outer);
}

static void stall(void)
{
	rcu_read_lock();
	/* An idle guest has no grace period of its own to stall. */
	start_poll_synchronize_rcu();
	while (!READ_ONCE(pointer))
		cpu_relax();
	rcu_read_unlock();
}

static int __init misbehave_init(void)
{
	if (!strcmp(how, "warn")) {
		WARN_ON(1);
	} else if (!strcmp(how, "oops")) {
		return *READ_ONCE(pointer);
	} else if (!strcmp(how, "stall")) {
		stall();
	} else if (!strcmp(how, "use-after-free")) {
		pointer = kzalloc(sizeof(*pointer), GFP_KERNEL);
		kfree(pointer);
		return *READ_ONCE(pointer);
	} else if (!strcmp(how, "lock-order")) {
		lock_both(&first, &second);
		lock_both(&second, &first);
	} else if (!strcmp(how, "sleep")) {
		preempt_disable();
		might_sleep();
		preempt_enable();
	} else if (!strcmp(how, "leak")) {
		/* Many, since stale copies of pointers can hide the last ones. */
		for (int i = 0; i < 1000; i++)
			WRITE_ONCE(pointer, kzalloc(64, GFP_KERNEL));
	}
	return 0;
}
module_init(misbehave_init);

MODULE_DESCRIPTION("Faults for the tests of qemu/run");
MODULE_LICENSE("GPL");
