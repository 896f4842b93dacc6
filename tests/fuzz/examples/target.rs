// SPDX-License-Identifier: GPL-2.0

//! The fuzz target that has the name of this binary.

#![no_main]

use std::sync::LazyLock;

use rrfs_fuzz::Target;

static TARGET: LazyLock<Target> = LazyLock::new(|| Target::named(env!("CARGO_CRATE_NAME")));

libfuzzer_sys::fuzz_target!(|input: &[u8]| (TARGET.run)(input));
