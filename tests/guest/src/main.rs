// SPDX-License-Identifier: GPL-2.0

//! Black-box tests of the module. `tests/guest/run` calls this program on the host to plan the
//! boots, and in the guest to master the images and to run the tests.

mod fixtures;
mod groups;
mod runner;
mod suite;
mod support;

use std::process::ExitCode;

use suite::Suite;

const USAGE: &str = "usage: rrfs-guest COMMAND
  list [TEST...]      print the boot and the name of each test
  drives BOOT         write the boot's images and print its arguments for qemu/run
  master              in the guest: master the fixtures
  run BOOT [TEST...]  in the guest: run tests and print KTAP
TEST is a group, or a name or its start, or a name with `*` for any text.";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    execute(&arguments).unwrap_or_else(|message| {
        eprintln!("{message}");
        ExitCode::from(2)
    })
}

fn execute(arguments: &[&str]) -> Result<ExitCode, String> {
    match *arguments {
        ["list", ref patterns @ ..] => {
            for test in Suite::collect().select(patterns)? {
                println!("{} {}", test.boot.name(), test.name);
            }
        }
        ["drives", boot] => {
            for argument in Suite::collect().prepare_drives(boot) {
                println!("{argument}");
            }
        }
        ["master"] => fixtures::master(),
        ["run", boot, ref patterns @ ..] => {
            let mut tests = Suite::collect().select(patterns)?;
            tests.retain(|test| test.boot.name() == boot);
            return Ok(runner::run(&tests));
        }
        _ => return Err(USAGE.into()),
    }
    Ok(ExitCode::SUCCESS)
}
