// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions over the kernel's C interfaces.

use kernel::prelude::*;

mod bindings;

/// Calls a C wrapper and an exported function through the generated bindings.
pub(crate) fn check_bindings() -> Result {
    // SAFETY: Neither function has a precondition.
    let (bits, size) = unsafe {
        (
            bindings::rrfs_blksize_bits(2048),
            bindings::zlib_inflate_workspacesize(),
        )
    };
    if bits == 11 && size > 0 {
        Ok(())
    } else {
        Err(EINVAL)
    }
}
