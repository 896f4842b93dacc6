// SPDX-License-Identifier: GPL-2.0

//! Runs each case of the catalogue through the core, as a test of its own.

use libtest_mimic::{Arguments, Trial};
use rrfs_core_tests::Core;

fn main() {
    let trial = |case: rrfs_cases::Case| {
        // Damage is refused quickly. Elsewhere the budget only ends a loop that would not end.
        let budget = if case.name.starts_with("malformed") {
            5000
        } else {
            100_000_000
        };
        Trial::test(case.name.clone(), move || {
            case.run(&Core { budget });
            Ok(())
        })
    };
    let trials = rrfs_cases::all().into_iter().map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
