// SPDX-License-Identifier: GPL-2.0

//! Computes the session's sum on a second thread, from the windows that are read for the files'.
//!
//! So a drive reads each sector once and in order, and the two sums take the time of one.

use std::{
    sync::{
        mpsc::{sync_channel, SyncSender},
        Arc,
    },
    thread::{self, JoinHandle},
};

use indicatif::ProgressBar;
use md5::{Digest, Md5};
use rrfs_format::{Result, Span};

use super::sums::Sum;
use crate::image::{Image, Window};

/// Fewer than an [`Image`] keeps, so that their memory is used again.
const WINDOWS_QUEUED: usize = 16;

pub struct Sweep {
    /// What is yet to be queued, or why it cannot be.
    rest: Result<Span>,
    queue: SyncSender<(Arc<Window>, Span)>,
    hasher: JoinHandle<Result<Sum>>,
    progress: ProgressBar,
}

impl Sweep {
    pub fn new(session: Span, progress: ProgressBar) -> Self {
        let (queue, windows) = sync_channel::<(Arc<Window>, Span)>(WINDOWS_QUEUED);
        let hasher = thread::spawn(move || {
            let mut md5 = Md5::new();
            for (window, span) in windows {
                md5.update(window.front(span)?);
            }
            Ok(md5.finalize().into())
        });
        Self {
            rest: Ok(session),
            queue,
            hasher,
            progress,
        }
    }

    /// Takes in the session up to the end of the window that holds `position`.
    pub fn reach(&mut self, image: &mut Image, position: u64) {
        while let Some(rest) = self
            .rest
            .ok()
            .filter(|it| it.length > 0 && it.start <= position)
        {
            let window = image.window(rest.start);
            self.rest = window.front(rest).map(|bytes| {
                // If the hasher has gone, `finish` learns why.
                let _ = self.queue.send((window.clone(), rest));
                self.progress.inc(bytes.len() as u64);
                rest.skip(bytes.len() as u64)
            });
        }
    }

    pub fn finish(mut self, image: &mut Image) -> Result<Sum> {
        self.reach(image, u64::MAX);
        drop(self.queue);
        let sum = self.hasher.join().expect("hashing does not panic");
        self.rest.and(sum)
    }
}
