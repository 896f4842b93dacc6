// SPDX-License-Identifier: GPL-2.0

//! Images with seeded damage, each mounted and read in full by a guest with little memory.

use std::ops::Range;

use rustix::io::Errno;

use crate::suite::{Boot, Suite};
use crate::support::device::Loop;
use crate::support::fixture_image;
use crate::support::mount::Mount;
use crate::support::mutation::{assert_sane, Mutator};
use crate::support::tree::Tree;

crate::group!(register);

const BATCH: u64 = 40;

fn register(suite: &mut Suite) {
    suite.boot = Boot::Small;
    let trees = [
        ("rock_ridge", "", 6),
        ("joliet", "norock", 1),
        ("plain", "norock,nojoliet", 1),
    ];
    for (tree, options, batches) in trees {
        for first in (0..batches).map(|batch| batch * BATCH) {
            let seeds = first..first + BATCH;
            suite.add(format!("{tree}::{seeds:?}"), move || {
                run(options, seeds.clone())
            });
        }
    }
}

fn run(options: &str, seeds: Range<u64>) {
    let image = fixture_image("seed.iso");
    let sound = Tree::read(&Mount::image(&image, options).root);
    let mutator = Mutator::new(&image);
    let (mut refused, mut changed) = (0, 0);
    for seed in seeds {
        let device = Loop::new(&mutator.mutate(seed), [512, 2048, 4096][seed as usize % 3]);
        match Mount::try_new(&device.path, options) {
            Ok(mount) => {
                let tree = Tree::read(&mount.root);
                let sane = std::panic::catch_unwind(|| assert_sane(&tree, &[]));
                assert!(sane.is_ok(), "seed {seed}");
                changed += u64::from(tree != sound);
            }
            Err(failure) => {
                let fitting = [Errno::INVAL, Errno::UCLEAN, Errno::IO];
                assert!(fitting.contains(&failure.errno), "seed {seed}: {failure:?}");
                refused += 1;
            }
        }
    }
    println!("{refused} refused, {changed} read with changes");
    assert!(changed >= BATCH / 4, "the damage does not reach the tree");
}
