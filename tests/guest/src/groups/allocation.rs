// SPDX-License-Identifier: GPL-2.0

//! Fails each allocation of an operation in turn, on a kernel with fault injection.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use rustix::fs::OFlags;
use rustix::io::{Errno, Result};

use crate::fixtures::attributes::{acl_value, admitting, STRANGER};
use crate::fixtures::trees::{lines, nested};
use crate::suite::{Boot, Bus, Suite};
use crate::support::files::{getxattr, list, listxattr, open, read_at, stat, ACCESS_ACL};
use crate::support::mount::{driver, superblock, Mount};

crate::group!(register);

/// Says whether what it read is right.
type Operation = fn(&Mount) -> Result<bool>;

const OPERATIONS: [(&str, &str, Operation); 8] = [
    ("readdir", "", |m| Ok(list(&m.root)?.len() == 8)),
    ("lookup", "", |m| {
        Ok(stat(&m.path(nested(9) + "/bottom"))?.stx_size == 4)
    }),
    ("joliet_lookup", "norock,iocharset=koi8-r", |m| {
        Ok(stat(&m.path("LEVEL1/level2"))?.stx_size > 0)
    }),
    ("readlink", "", |m| {
        let target = rustix::fs::readlink(m.path("symlink"), Vec::new())?;
        Ok(target.to_bytes().ends_with(b"../part/end"))
    }),
    ("read", "", |m| read(m, &"n".repeat(255), b"long name")),
    ("read_compressed", "", |m| read(m, "link", &lines(4000))),
    ("xattrs", "", |m| {
        let path = m.path("text");
        Ok(listxattr(&path)?.len() == 2 && getxattr(&path, "user.note")? == lines(30))
    }),
    ("acl", "", |m| {
        Ok(getxattr(&m.path("text"), ACCESS_ACL)? == acl_value(&admitting(STRANGER)))
    }),
];

fn read(mount: &Mount, path: &str, expected: &[u8]) -> Result<bool> {
    let file = open(&mount.path(path), OFlags::empty())?;
    Ok(read_at(&file, 0, expected.len() + 1)? == expected)
}

fn register(suite: &mut Suite) {
    suite.boot = Boot::Debug;
    let drive = suite.drive(Bus::Virtio, "seed.iso");
    for (name, options, operation) in OPERATIONS {
        let device = drive.clone();
        suite.add(name, move || {
            each_failure(|nth| {
                let mount = Mount::new(&device, options);
                let (outcome, fired) = failing(nth, || operation(&mount));
                assert_no_wrong_answer(outcome, nth);
                assert_eq!(operation(&mount), Ok(true), "after allocation {nth} failed");
                fired
            });
        });
    }
    suite.add("mount", move || {
        let fs_type = driver();
        let make = || superblock(&fs_type, &drive, "iocharset=koi8-r");
        // This loads the character set's module, whose failure the kernel cannot tell from absence.
        make().unwrap();
        each_failure(|nth| {
            let (outcome, fired) = failing(nth, make);
            assert_no_wrong_answer(outcome.map(|_| true).map_err(|f| f.errno), nth);
            fired
        });
    });
}

/// A failed page fault shows as `EFAULT`, and a failed read of a page as `EIO`.
fn assert_no_wrong_answer(outcome: Result<bool>, nth: u32) {
    let fitting = matches!(
        outcome,
        Ok(true) | Err(Errno::NOMEM | Errno::IO | Errno::FAULT)
    );
    assert!(fitting, "{outcome:?} when allocation {nth} fails");
}

/// Calls `attempt` with 1, 2 and so on, until it says that no allocation was left to fail.
fn each_failure(attempt: impl Fn(u32) -> bool) {
    for kind in ["failslab", "fail_page_alloc"] {
        for (setting, value) in [("ignore-gfp-wait", "N"), ("verbose", "0")] {
            let path = format!("/sys/kernel/debug/{kind}/{setting}");
            fs::write(path, value).expect("the kernel has no fault injection");
        }
    }
    fs::write("/sys/kernel/debug/fail_page_alloc/min-order", "0").unwrap();
    let failed = (1..).take_while(|&nth| attempt(nth)).count();
    println!("{failed} allocations failed in turn");
    assert!(failed > 0);
}

/// Runs `body` while its `nth` allocation fails, and says whether it made that many.
fn failing<T>(nth: u32, body: impl FnOnce() -> T) -> (T, bool) {
    let path = "/proc/thread-self/fail-nth";
    let control = File::options().read(true).write(true).open(path).unwrap();
    let mut left = [0; 16];
    control.write_at(nth.to_string().as_bytes(), 0).unwrap();
    let outcome = body();
    let len = control.read_at(&mut left, 0).unwrap();
    control.write_at(b"0", 0).unwrap();
    (outcome, &left[..len] == b"0\n")
}
