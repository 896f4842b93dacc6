// SPDX-License-Identifier: GPL-2.0

//! The images that fuzzing starts from.

use crate::Input;

/// An image with more written sectors than this would only slow the fuzzer down.
const SECTORS: usize = 64;

/// The small images of the catalogue, by name.
pub fn all() -> impl Iterator<Item = (String, Input)> {
    rrfs_cases::all().into_iter().filter_map(|case| {
        let image = case.image();
        let is_small = image.written_sectors().count() <= SECTORS;
        is_small.then(|| (case.name, Input::new(image, &case.options)))
    })
}
