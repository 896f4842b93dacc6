// SPDX-License-Identifier: GPL-2.0

//! The current task.

use kernel::prelude::*;

use super::bindings;

/// Lets other tasks run, and fails with `EINTR` if this one is being killed.
pub(crate) fn yield_or_die() -> Result {
    // SAFETY: Neither has a precondition in process context.
    let is_dying = unsafe {
        bindings::rrfs_cond_resched();
        bindings::rrfs_fatal_signal_pending()
    };
    if is_dying {
        return Err(EINTR);
    }
    Ok(())
}

/// A number that cannot be guessed.
pub(crate) fn random() -> u64 {
    // SAFETY: The function has no precondition.
    unsafe { bindings::get_random_u64() }
}
