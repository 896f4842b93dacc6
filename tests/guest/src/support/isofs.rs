// SPDX-License-Identifier: GPL-2.0

//! Comparison with isofs, and the ways in which rrfs may differ from it.

use std::collections::BTreeSet;

use super::files::stat;
use super::mount::{driver, Mount, ISOFS};
use super::tree::{Difference, Tree};

/// A difference is from isofs as expected to rrfs as actual. The tree is isofs's.
type Rule = fn(&Difference, &Tree) -> bool;

/// What isofs gets wrong or leaves out. Each rule is about a kind of file, never an image.
const RULES: [(&str, Rule); 3] = [
    ("d_type is filled in and d_ino equals st_ino", |d, _| {
        d.field.starts_with("dirent") && d.values(d.field)[1].is_empty()
    }),
    ("hard links are one inode", joins_hard_links),
    ("attributes and ACLs are shown", |d, _| {
        let [isofs, rrfs] = d.values(d.field);
        d.field.starts_with("xattr ") && isofs.is_empty() && !rrfs.starts_with("error")
    }),
];

/// isofs itself must show both names with several links and as alike in all else.
fn joins_hard_links(difference: &Difference, isofs: &Tree) -> bool {
    let first = difference.values("inode")[1];
    let (Some(one), Some(other)) = (difference.expected, isofs.0.get(first)) else {
        return false;
    };
    let of_the_name = |field: &str| ["inode", "dirent", "spellings"].contains(&field);
    difference.field == "inode"
        && !difference.is_directory()
        && one["nlink"] != "1"
        && one
            .iter()
            .all(|(f, value)| of_the_name(f) || other.get(f) == Some(value))
}

/// The mount's tree, with the other spellings by which its first few names can be looked up.
pub fn read_with_spellings(mount: &Mount) -> Tree {
    let mut tree = Tree::read(&mount.root);
    let unescaped = tree.0.iter_mut().filter(|(path, _)| !path.contains('\\'));
    for (path, node) in unescaped.skip(1).take(12) {
        let (folder, name) = path.rsplit_once('/').unwrap();
        let (upper, lower) = (name.to_uppercase(), name.to_lowercase());
        let mut spellings = vec![upper, lower, format!("{name}."), format!("{name};1")];
        spellings.retain(|other| stat(&mount.path(format!("{folder}/{other}"))).is_ok());
        node.insert("spellings".into(), spellings.join(" "));
    }
    tree
}

/// Reads `device` with isofs and then with rrfs, asserts that they differ only by the rules,
/// prints the rules that were needed, and gives what rrfs showed. `None` if both refuse.
#[track_caller]
pub fn compare(device: &str, options: &str) -> Option<Tree> {
    let read = |fs_type: &str| {
        let mount = Mount::try_as(fs_type, device, options);
        mount.map(|mount| read_with_spellings(&mount))
    };
    let (isofs, rrfs) = match (read(ISOFS), read(&driver())) {
        (Ok(isofs), Ok(rrfs)) => (isofs, rrfs),
        (Err(isofs), Err(rrfs)) => {
            println!("both refuse it: isofs {isofs:?}, rrfs {rrfs:?}");
            return None;
        }
        (Ok(_), Err(failure)) => panic!("isofs mounts it, but rrfs says {failure:?}"),
        (Err(failure), Ok(_)) => panic!("rrfs mounts it, but isofs says {failure:?}"),
    };
    let mut used = BTreeSet::new();
    rrfs.assert_like(&isofs, |difference| {
        let rule = RULES
            .iter()
            .position(|(_, allows)| allows(difference, &isofs));
        used.extend(rule);
        rule.is_some()
    });
    // The first applies to every image.
    for &rule in used.range(1..) {
        println!("unlike isofs: {}", RULES[rule].0);
    }
    Some(rrfs)
}
