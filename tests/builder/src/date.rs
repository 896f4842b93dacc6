// SPDX-License-Identifier: GPL-2.0

//! The two date formats.

/// A local date and time.
#[derive(Clone, Copy, Debug)]
pub struct Date {
    pub year: u16,
    /// Month, day, hour, minute and second.
    pub rest: [u8; 5],
    pub hundredths: u8,
    /// Quarters of an hour east of Greenwich.
    pub zone: i8,
}

impl Date {
    /// The date of whatever is given no other: 1,000,000,000 seconds after 1970.
    pub const DEFAULT: Self = Self::utc(2001, [9, 9, 1, 46, 40]);

    /// In the long form, "not specified".
    pub const UNSET: Self = Self::utc(0, [0; 5]);

    pub const fn utc(year: u16, rest: [u8; 5]) -> Self {
        Self {
            year,
            rest,
            hundredths: 0,
            zone: 0,
        }
    }

    /// The 7 bytes of ECMA-119 9.1.5.
    pub fn short(self) -> Vec<u8> {
        [
            &[self.year.saturating_sub(1900) as u8],
            &self.rest[..],
            &[self.zone as u8],
        ]
        .concat()
    }

    /// The 17 bytes of ECMA-119 8.4.26.1.
    pub fn long(self) -> Vec<u8> {
        let rest = self.rest.map(|number| format!("{number:02}")).concat();
        let digits = format!("{:04}{rest}{:02}", self.year, self.hundredths);
        [digits.as_bytes(), &[self.zone as u8]].concat()
    }
}
