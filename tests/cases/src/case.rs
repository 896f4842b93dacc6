// SPDX-License-Identifier: GPL-2.0

//! One image, how to mount it, and what must then hold.

use rrfs_builder::Image;

use crate::view::{Driver, Errno, View};

type Check = Box<dyn Fn(&dyn View) + Send + Sync>;

enum Outcome {
    Mounts(Check),
    Refused(Errno, &'static str),
}

pub struct Case {
    /// `group::what_holds`, unique in the catalogue.
    pub name: String,
    /// As for `mount -o`.
    pub options: String,
    /// The device's logical sector size.
    pub sector_size: u32,
    /// Whether isofs passes the case too. Other cases must not be run on isofs: some make it
    /// warn or spin.
    pub same_on_isofs: bool,
    /// Whether the image is malformed or at a limit, and so belongs in a guest with little memory.
    pub hostile: bool,
    image: Box<dyn Fn() -> Image + Send + Sync>,
    outcome: Outcome,
}

impl Case {
    fn with(
        name: String,
        image: impl Fn() -> Image + Send + Sync + 'static,
        outcome: Outcome,
    ) -> Self {
        Self {
            name,
            options: String::new(),
            sector_size: 512,
            same_on_isofs: false,
            hostile: false,
            image: Box::new(image),
            outcome,
        }
    }

    /// The image mounts, and `check` holds.
    pub fn new(
        name: impl Into<String>,
        image: impl Fn() -> Image + Send + Sync + 'static,
        check: impl Fn(&dyn View) + Send + Sync + 'static,
    ) -> Self {
        Self::with(name.into(), image, Outcome::Mounts(Box::new(check)))
    }

    /// The mount fails with `errno` and a reason that contains `cause`.
    pub fn refused(
        name: impl Into<String>,
        image: impl Fn() -> Image + Send + Sync + 'static,
        errno: Errno,
        cause: &'static str,
    ) -> Self {
        Self::with(name.into(), image, Outcome::Refused(errno, cause))
    }

    /// Builds the image.
    pub fn image(&self) -> Image {
        (self.image)()
    }

    /// Builds, mounts and checks.
    ///
    /// # Panics
    ///
    /// If the case fails.
    pub fn run(&self, driver: &dyn Driver) {
        let mounted = driver.mount(self.image(), &self.options, self.sector_size);
        match (&self.outcome, mounted) {
            (Outcome::Mounts(check), Ok(view)) => check(&*view),
            (Outcome::Mounts(_), Err(failure)) => panic!("the mount failed: {failure:?}"),
            (Outcome::Refused(..), Ok(_)) => panic!("the mount succeeded"),
            (Outcome::Refused(errno, cause), Err(failure)) => {
                assert_eq!(failure.errno, *errno, "{failure:?}");
                let named = failure.cause.as_ref().is_none_or(|c| c.contains(cause));
                assert!(named, "{failure:?} does not say {cause:?}");
            }
        }
    }
}
