// SPDX-License-Identifier: GPL-2.0

//! Runs tests and prints KTAP.
//!
//! Each test has its own process, process group and mount namespace, and an empty tmpfs as its
//! working directory. Whatever it mounts or starts therefore ends with it.

use std::fs::File;
use std::io::{Read, Seek};
use std::os::fd::OwnedFd;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::process::ExitCode;
use std::time::Instant;

use rustix::event::{poll, PollFd, PollFlags, Timespec};
use rustix::fs::{memfd_create, MemfdFlags};
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitOptions};

use crate::suite::Test;
use crate::support::enter_scratch;

/// Only a hang takes this long, even with a sanitizer on a busy host.
const HANG_SECONDS: i64 = 540;
const KILL_SECONDS: i64 = 10;

pub fn run(tests: &[Test]) -> ExitCode {
    println!("KTAP version 1\n1..{}", tests.len());
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    let mut failed = 0;
    for (number, test) in (1..).zip(tests) {
        let mut output = File::from(memfd_create("output", MemfdFlags::CLOEXEC).unwrap());
        let start = Instant::now();
        let verdict = run_apart(test, &output);
        let mut text = Vec::new();
        output.rewind().unwrap();
        output.read_to_end(&mut text).unwrap();
        for line in String::from_utf8_lossy(&text).lines() {
            println!("# {}", line.replace(char::is_control, " "));
        }
        if let Err(reason) = &verdict {
            reason.iter().for_each(|reason| println!("# {reason}"));
            failed += 1;
        }
        let result = if verdict.is_ok() { "ok" } else { "not ok" };
        let seconds = start.elapsed().as_secs_f32();
        println!("{result} {number} {} # {seconds:.1} s", test.name);
    }
    println!("# {} passed, {failed} failed", tests.len() - failed);
    u8::from(failed > 0).into()
}

/// The error has a reason if the test could not give one itself.
fn run_apart(test: &Test, output: &File) -> Result<(), Option<String>> {
    // SAFETY: The runner has one thread, so the child inherits no lock that is held.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "fork: {}", std::io::Error::last_os_error());
    let Some(child) = Pid::from_raw(child) else {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            rustix::stdio::dup2_stdout(output).unwrap();
            rustix::stdio::dup2_stderr(output).unwrap();
            process::setsid().unwrap();
            enter_scratch();
            (test.body)();
        }));
        std::process::exit(outcome.is_err().into());
    };
    let handle = process::pidfd_open(child, PidfdFlags::empty()).unwrap();
    let in_time = ends_within(&handle, HANG_SECONDS);
    // The child is not reaped yet, so its id still names its group and no other.
    let _ = process::kill_process_group(child, Signal::KILL);
    if !ends_within(&handle, KILL_SECONDS) {
        return Err(Some("the test hangs and cannot be killed".into()));
    }
    let (_, status) = process::waitpid(Some(child), WaitOptions::empty())
        .unwrap()
        .unwrap();
    match status.terminating_signal() {
        _ if !in_time => Err(Some("the test hangs".into())),
        Some(signal) => Err(Some(format!("the test was killed by signal {signal}"))),
        None if status.exit_status() == Some(0) => Ok(()),
        None => Err(None),
    }
}

fn ends_within(process: &OwnedFd, tv_sec: i64) -> bool {
    let timeout = Timespec { tv_sec, tv_nsec: 0 };
    poll(&mut [PollFd::new(process, PollFlags::IN)], Some(&timeout)).unwrap() > 0
}
