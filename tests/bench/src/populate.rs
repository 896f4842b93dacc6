// SPDX-License-Identifier: GPL-2.0

//! Writes a tree to the host's filesystem.

use std::{
    fs::{self, File},
    io::Write,
    os::unix::fs::symlink,
    path::Path,
    process::Command,
};

use anyhow::{Context, Result};
use fastrand::Rng;
use rustix::fs::{setxattr, Mode, XattrFlags};

use crate::{
    host::run,
    tree::{Kind, Names, Tree},
};

/// A user who owns nothing, and whom the ACLs name.
pub const VISITOR: u32 = 1000;

/// An attribute that every entry of [`Tree::Labelled`] has, symbolic links aside.
pub const CHECKSUM_ATTRIBUTE: &str = "user.checksum";

pub fn populate(tree: Tree, root: &Path) -> Result<()> {
    rustix::process::umask(Mode::from_raw_mode(0o022));
    fs::create_dir(root)?;
    let mut rng = Rng::with_seed(119);
    for entry in tree.entries() {
        let path = root.join(&entry.path);
        match entry.kind {
            Kind::Directory => fs::create_dir(&path)?,
            Kind::File { size } if tree == Tree::Text => fs::write(&path, text(&mut rng, size))?,
            Kind::File { size } => write_noise(&path, &mut rng, size)?,
            Kind::Symlink { target } => {
                symlink(target, &path)?;
                continue;
            }
        }
        if tree == Tree::Labelled {
            let checksum = format!("{:032x}", rng.u128(..));
            let origin = format!("backup:/srv/{}", entry.path);
            for (name, value) in [(CHECKSUM_ATTRIBUTE, checksum), ("user.origin", origin)] {
                setxattr(&path, name, value.as_bytes(), XattrFlags::empty())
                    .with_context(|| format!("setting {name} on {}", path.display()))?;
            }
        }
    }
    if tree == Tree::Labelled {
        let acl = format!("u:{VISITOR}:rX,g:100:rX");
        run(Command::new("setfacl").args(["-R", "-m", &acl]).arg(root))?;
    }
    Ok(())
}

fn write_noise(path: &Path, rng: &mut Rng, size: u64) -> Result<()> {
    let mut file = File::create(path)?;
    let mut left = size as usize;
    let mut buffer = vec![0; left.min(1 << 20)];
    while left > 0 {
        buffer.truncate(left);
        rng.fill(&mut buffer);
        file.write_all(&buffer)?;
        left -= buffer.len();
    }
    Ok(())
}

/// Words with Zipf's distribution, which deflate to about a third, as prose does.
fn text(rng: &mut Rng, size: u64) -> Vec<u8> {
    let mut names = Names::new(3);
    let vocabulary: Vec<_> = (0..5000)
        .map(|rank| match rank {
            ..100 => names.word().into(),
            _ => names.file(),
        })
        .collect();
    let mut text = Vec::new();
    while text.len() < size as usize {
        let rank = (vocabulary.len() as f64).powf(rng.f64()) as usize;
        text.extend(vocabulary[rank - 1].bytes());
        text.push(if rng.u8(..8) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(size as usize);
    text
}
