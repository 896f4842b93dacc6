// SPDX-License-Identifier: GPL-2.0

//! The tests. A new group is a file that calls [`crate::group!`], and one line here.

mod access;
mod allocation;
mod api;
mod catalogue;
mod cddevsuppl;
mod cdsuf;
mod compare;
mod data;
mod faults;
mod features;
mod handles;
mod metadata;
mod module;
mod mounting;
mod mutations;
mod nfs;
mod options;
mod requests;
mod roundtrip;
mod signals;
mod stacking;
mod trees;
