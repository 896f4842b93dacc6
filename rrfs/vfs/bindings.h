/* SPDX-License-Identifier: GPL-2.0 */
/* The input of bindgen: kernel headers, and the wrappers in helpers.c. */

#include <linux/blkdev.h>
#include <linux/buffer_head.h>
#include <linux/fs_context.h>
#include <linux/iomap.h>
#include <linux/zlib.h>

unsigned int rrfs_blksize_bits(unsigned int size);
