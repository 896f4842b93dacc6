// SPDX-License-Identifier: GPL-2.0

//! ioctl(2).

use super::Rrfs;
use crate::vfs::ioctl::Operations;

impl Operations for Rrfs {
    fn label(&self) -> &[u8] {
        self.volume.label()
    }
}
