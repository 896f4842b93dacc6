/* SPDX-License-Identifier: GPL-2.0 */
/* Checks for the C tests. A failed one is reported, and the test goes on. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* No program has memory here. */
#define UNMAPPED ((void *)8)

static int failures;

static void report(int line, const char *text, long got, long wanted)
{
	if (got != wanted) {
		fprintf(stderr, "line %d: %s is %ld, not %ld\n", line, text, got, wanted);
		failures++;
	}
}

#define IS(value, wanted) report(__LINE__, #value, (value), (wanted))
#define HOLDS(bytes, text) IS(memcmp(bytes, text, sizeof(text) - 1), 0)
#define FAILS(call, error) report(__LINE__, "errno of " #call, (call) == -1 ? errno : 0, error)

/* Runs @body with no rights but a stranger's. */
static void as_nobody(void (*body)(void))
{
	IS(setegid(65534) || seteuid(65534), 0);
	body();
	IS(seteuid(0) || setegid(0), 0);
}
