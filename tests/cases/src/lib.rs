// SPDX-License-Identifier: GPL-2.0

//! Images with what a reader must show for each.
//!
//! A case knows only the [`Driver`] and [`View`] traits, so the same cases run on the host
//! through the parsing core and in the guest through a real mount.

mod case;
mod catalogue;
mod expect;
pub mod posix_acl;
mod view;

pub use case::Case;
pub use catalogue::all;
pub use view::{Driver, Entry, Errno, Failure, Result, Stat, Timestamp, View};
