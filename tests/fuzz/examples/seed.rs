// SPDX-License-Identifier: GPL-2.0

//! `seed FOLDER`: writes the seeds of each target to `FOLDER/TARGET`.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let folder = PathBuf::from(env::args_os().nth(1).expect("usage: seed FOLDER"));
    for (name, input) in rrfs_fuzz::seeds::all() {
        for target in rrfs_fuzz::TARGETS {
            let folder = folder.join(target.name);
            fs::create_dir_all(&folder)?;
            for (number, seed) in target.seeds_of(&input).iter().enumerate() {
                fs::write(folder.join(format!("{name}.{number}")), seed)?;
            }
        }
    }
    Ok(())
}
