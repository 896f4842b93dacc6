// SPDX-License-Identifier: GPL-2.0

//! What a check prints: a line for each finding, a progress bar on a terminal, and a summary.

use std::{
    fmt::Display,
    io::{self, Write},
};

use indicatif::{ProgressBar, ProgressStyle};

pub struct Report {
    pub files: u64,
    pub file_sums: u64,
    pub session_sum: bool,
    /// Draws on standard error, and only if that is a terminal.
    pub progress: ProgressBar,
    problems: u64,
    written: io::Result<()>,
}

impl Report {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left");
        Self {
            files: 0,
            file_sums: 0,
            session_sum: false,
            progress: ProgressBar::no_length().with_style(style.expect("the template is valid")),
            problems: 0,
            written: Ok(()),
        }
    }

    pub fn damage(&mut self, place: impl Display, what: impl Display) {
        self.problems += 1;
        self.line(format_args!("{place}: {what}"));
    }

    /// Tells of something that is left out, but is no damage.
    pub fn note(&mut self, place: impl Display, why: impl Display) {
        self.line(format_args!("not checked: {place}: {why}"));
    }

    fn line(&mut self, line: impl Display) {
        if self.written.is_ok() {
            self.written = self.progress.suspend(|| writeln!(io::stdout(), "{line}"));
        }
    }

    /// Prints the summary, and returns whether the disc is sound.
    pub fn finish(mut self) -> io::Result<bool> {
        self.progress.finish_and_clear();
        let verdict = match self.problems {
            0 => "clean".into(),
            problems => format!("damaged, {}", counted(problems, "problem")),
        };
        let sums = match (self.file_sums, self.session_sum) {
            (0, false) => "no MD5 sums to compare".into(),
            (files, false) => format!("compared the MD5 sums of {}", counted(files, "file")),
            (files, true) => format!(
                "compared the MD5 sums of {} and the session",
                counted(files, "file")
            ),
        };
        self.line(format!(
            "{verdict}: {}; {sums}",
            counted(self.files, "name")
        ));
        self.written.map(|()| self.problems == 0)
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
