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
    let outcome = match arguments[..] {
        ["list", ref patterns @ ..] => Suite::collect().select(patterns).map(|tests| {
            for test in tests {
                println!("{} {}", test.boot.name(), test.name);
            }
        }),
        ["drives", boot] => {
            let qemu_arguments = Suite::collect().prepare_drives(boot);
            qemu_arguments.iter().for_each(|line| println!("{line}"));
            Ok(())
        }
        ["master"] => {
            fixtures::master();
            Ok(())
        }
        ["run", boot, ref patterns @ ..] => {
            Suite::collect().select(patterns).and_then(|mut tests| {
                tests.retain(|test| test.boot.name() == boot);
                runner::run(&tests)
            })
        }
        _ => Err(USAGE.into()),
    };
    if let Err(message) = &outcome {
        eprintln!("{message}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}
