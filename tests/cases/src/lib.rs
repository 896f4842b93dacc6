// SPDX-License-Identifier: GPL-2.0

//! Images with what a reader must show for each.
//!
//! A case knows only the [`Driver`] and [`View`] traits, so the same cases run on the host
//! through the parsing core and in the guest through a real mount.

mod case;
mod view;

pub use case::Case;
pub use view::{Driver, Entry, Errno, Failure, Result, Stat, Timestamp, View};

/// Every case.
pub fn all() -> Vec<Case> {
    let zeros = || rrfs_builder::Image::from(&[0; 1 << 20][..]);
    vec![Case::refused(
        "volume::zeros_are_refused",
        zeros,
        Errno::INVAL,
        "ISO 9660",
    )]
}
