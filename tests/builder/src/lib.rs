// SPDX-License-Identifier: GPL-2.0

//! Builds ISO 9660 images for tests.

mod image;

pub use image::{Image, SECTOR};
