// SPDX-License-Identifier: GPL-2.0
/* Wrappers of static inline functions and macros, which Rust cannot call. */

#include "bindings.h"

unsigned int rrfs_blksize_bits(unsigned int size)
{
	return blksize_bits(size);
}
