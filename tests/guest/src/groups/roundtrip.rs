// SPDX-License-Identifier: GPL-2.0

//! Trees that real tools mastered equal their sources.

use std::path::Path;

use crate::fixtures::{GETFACL, GETFATTR};
use crate::suite::Suite;
use crate::support::mount::Mount;
use crate::support::tree::{is_bookkeeping, Tree};
use crate::support::{assert_same_text, fixture_text, sh};

crate::group!(register);

fn register(suite: &mut Suite) {
    for name in ["posix-xorriso", "posix-rrip112"] {
        suite.add_on_both_buses(name, &*format!("{name}.iso"), |device| {
            Tree::read(&Mount::new(device, "").root).assert_is_source("posix");
        });
    }
    crate::tests!(suite, on "modest-genisoimage.iso" => genisoimage);
    crate::tests!(suite: backup_as_in_the_manual);
    for name in ["attributes", "attributes-es"] {
        suite.add_on_both_buses(name, &*format!("{name}.iso"), attributes);
    }
    for (source, image) in [
        ("attributes", "attributes.iso"),
        ("posix", "posix-rrip112.iso"),
    ] {
        let name = format!("rsync_restores_{source}");
        suite.add_on_both_buses(&name, image, |device| rsync_restores(device, source));
    }
}

fn genisoimage(device: &str) {
    let tree = Tree::read(&Mount::new(device, "").root);
    // genisoimage records the folder that it moves deep ones to as an ordinary one.
    tree.assert_like(&Tree::source("modest"), |difference| {
        is_bookkeeping(difference) || difference.path == "./rr_moved"
    });
}

fn attributes(device: &str) {
    let mount = Mount::new(device, "");
    Tree::read(&mount.root).assert_is_source("attributes");
    for (command, expected) in [(GETFATTR, "getfattr.txt"), (GETFACL, "getfacl.txt")] {
        let shown = sh(&format!("cd {mount}; {command}"));
        assert_same_text(&shown, &fixture_text(expected));
    }
}

fn rsync_restores(device: &str, source: &str) {
    let mount = Mount::new(device, "");
    sh(&format!("rsync -aHAX --numeric-ids {mount}/ restored"));
    Tree::read(Path::new("restored")).assert_like(&Tree::source(source), |difference| {
        ["atime", "ctime"].contains(&difference.field)
    });
}

/// Runs the manual's own commands, and changes the tree between its two generations.
fn backup_as_in_the_manual() {
    let manual = include_str!("../../../../Documentation/usage.rst");
    let section = manual.split("Backups\n=").nth(1).unwrap();
    let block = section.split("::\n\n").nth(1).unwrap();
    let commands = block.split("\n\n").next().unwrap();
    let commands = commands.replace("-map /home /", "-map /home /; echo new >/home/later");
    sh(
        "mkdir -p /home /restore; mount -t tmpfs home /home; mount -t tmpfs restore /restore
        cd /home; echo text >file; ln file link
        setfacl -m u:1000:rw file; setfattr -n user.note -v kept file",
    );
    let report = sh(&format!("{commands}; getfattr -n system.isofs.st /mnt"));
    assert!(report.contains("compared the MD5 sums"), "{report}");
    assert!(Path::new("/restore/later").exists());
    let state = |folder: &str| {
        sh(&format!(
            "cd {folder}; stat -c '%n %h' *; cat *; {GETFACL}; {GETFATTR}"
        ))
    };
    assert_same_text(&state("/restore"), &state("/home"));
}
