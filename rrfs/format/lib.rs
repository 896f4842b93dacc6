// SPDX-License-Identifier: GPL-2.0

//! The parsing core of rrfs as a crate, for the tests and the tools.
//!
//! The kernel module compiles the same files as its `format` module. Start at [`Volume`].

#![no_std]
#![warn(missing_docs)]

#[path = "mod.rs"]
mod format;

pub use format::*;
