// SPDX-License-Identifier: GPL-2.0

//! Runs programs on the host, and times `rrfs check` there.

use std::{path::Path, process::Command, time::Instant};

use anyhow::{ensure, Context, Result};

use crate::{
    image::{self, Image, Writer},
    sample::Sample,
    tree::Tree,
    workload::CHECK,
};

/// Returns the standard output of a command that must succeed.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().with_context(|| format!("{command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{command:?}: {}\n{errors}",
        output.status
    );
    Ok(output.stdout)
}

/// Both programs verify the MD5 sums of the session and of each file, from the page cache.
pub fn time_check(rounds: usize, cache: &Path, scratch: &Path) -> Result<()> {
    run(Command::new("tools/install").arg(scratch).arg("/usr"))?;
    let (tree, writer) = (Tree::Source, Writer::Md5);
    let image = image::provide(&[Image { tree, writer }], cache)?.remove(0);
    let mut ours = Command::new(scratch.join("usr/bin/rrfs"));
    ours.arg("check").arg(&image);
    let mut theirs = Command::new("xorriso");
    theirs.args(["-no_rc", "-md5", "on", "-indev"]).arg(&image);
    theirs.args("-check_md5 FAILURE -- -check_md5_r FAILURE / --".split(' '));
    for _ in 0..rounds {
        for (subject, command) in [("xorriso", &mut theirs), ("rrfs", &mut ours)] {
            let started = Instant::now();
            run(command)?;
            let sample = Sample {
                seconds: started.elapsed().as_secs_f64(),
                workload: CHECK.into(),
                subject: subject.into(),
                ..Sample::default()
            };
            println!("{sample}");
        }
    }
    Ok(())
}
