// SPDX-License-Identifier: GPL-2.0

//! `rrfs` and `fsck.rrfs`: what can be learnt from an image or a device without mounting it.

#![forbid(unsafe_code)]

mod check;
mod disc;
mod idmap;
mod image;
mod info;
mod sessions;
mod walk;

use std::{
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use disc::Disc;
use rrfs_tools::Escaped;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const FAILED: u8 = 1;
const USAGE: u8 = 2;

/// Examines an ISO 9660 image or device without mounting it.
#[derive(clap::Parser)]
#[command(name = "rrfs", version)]
enum Command {
    /// Show the label, dates, sessions and extensions, and the tree that a mount would use
    Info {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        input: Input,
    },
    /// Read all that the driver would, and verify path tables and MD5 sums
    Check(Input),
    /// Print the X-mount.idmap= option that gives the disc's users this machine's ids
    Idmap(Input),
}

/// Reads all of an ISO 9660 image or device, and verifies its path tables and MD5 sums.
#[derive(clap::Parser)]
#[command(name = "fsck.rrfs", version, args_override_self = true)]
struct Fsck {
    /// Ignored, as are -a, -f, -p, -r and -y: the check is always whole and changes nothing
    #[arg(short = 'n', short_aliases = ['a', 'f', 'p', 'r', 'y'])]
    _ignored: bool,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
struct Input {
    /// Use the session that begins at this sector, as the mount option does
    #[arg(long, value_name = "SECTOR")]
    sbsector: Option<u32>,
    /// An image file or a block device
    image: PathBuf,
}

fn command() -> Command {
    let mut words = env::args_os();
    let program = words.next().unwrap_or_default();
    if Path::new(&program).ends_with("fsck.rrfs") {
        return Command::Check(rrfs_tools::arguments::<Fsck>(check::USAGE).input);
    }
    let is_check = words.next().is_some_and(|word| word == "check");
    rrfs_tools::arguments(if is_check { check::USAGE } else { USAGE })
}

fn main() -> ExitCode {
    let print = |text: Outcome<String>| -> Outcome<u8> {
        writeln!(io::stdout(), "{}", text?)?;
        Ok(0)
    };
    let command = command();
    let (Command::Info { input, .. } | Command::Check(input) | Command::Idmap(input)) = &command;
    let disc = || Disc::open(&input.image, input.sbsector);
    let (outcome, failed) = match command {
        Command::Info { json, .. } => (print(disc().and_then(|it| info::run(it, json))), FAILED),
        Command::Idmap(_) => (print(disc().and_then(idmap::run)), FAILED),
        Command::Check(_) => (check::run(disc), check::FAILED),
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        eprintln!("rrfs: {}: {error}", Escaped::path(&input.image));
        failed
    }))
}
