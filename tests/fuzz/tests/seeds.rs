// SPDX-License-Identifier: GPL-2.0

//! The oracles hold on the seeds, so that a run of the fuzzer does not end where it begins.

use rrfs_fuzz::{seeds, TARGETS};

#[test]
fn each_target_has_seeds_and_passes_them() {
    let inputs: Vec<_> = seeds::all().collect();
    for target in TARGETS {
        let mut count = 0;
        for (name, input) in &inputs {
            for seed in target.seeds_of(input) {
                println!("{}: {name}", target.name);
                (target.run)(&seed);
                count += 1;
            }
        }
        assert!(count > 0, "{} has no seed", target.name);
    }
}
