// SPDX-License-Identifier: GPL-2.0

//! A filesystem driver for ISO 9660 with Rock Ridge and AAIP.

use kernel::prelude::*;

mod vfs;

module! {
    type: Rrfs,
    name: "rrfs",
    description: "ISO 9660 with Rock Ridge, ACLs and extended attributes",
    license: "GPL",
}

struct Rrfs;

impl kernel::Module for Rrfs {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        vfs::check_bindings()?;
        Ok(Self)
    }
}
