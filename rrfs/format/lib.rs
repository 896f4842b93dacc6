// SPDX-License-Identifier: GPL-2.0

//! The parsing core of rrfs.

#![no_std]
