// SPDX-License-Identifier: GPL-2.0

//! Character sets: from the one on the disc to the one that `iocharset=` names.

use super::{
    source::first,
    text::{Name, Text},
};

/// The most bytes that one character takes in any character set.
pub const CHARACTER_BYTES: usize = 6;

/// The name of a character set, as Linux's NLS spells it.
pub type CharsetName = Text<[u8; 32]>;

/// A character set other than UTF-8, which the core knows by itself.
pub trait Charset: Sized {
    /// Finds a character set by its NLS name, such as `iso8859-1`.
    fn load(name: &[u8]) -> Option<Self>;

    /// Writes a character of the Basic Multilingual Plane, and returns its length.
    fn encode(&self, character: u16, out: &mut [u8; CHARACTER_BYTES]) -> Option<usize>;

    /// Reads the first character of `bytes`, and returns it with its length.
    fn decode(&self, bytes: &[u8]) -> Option<(u16, usize)>;

    /// The lower case form of a one-byte character.
    fn lowercase(&self, byte: u8) -> u8;
}

/// The [`Charset`] of a reader that has no character sets but UTF-8.
#[derive(Clone, Copy, Debug)]
pub enum OnlyUtf8 {}

impl Charset for OnlyUtf8 {
    fn load(_name: &[u8]) -> Option<Self> {
        None
    }

    fn encode(&self, _character: u16, _out: &mut [u8; CHARACTER_BYTES]) -> Option<usize> {
        match *self {}
    }

    fn decode(&self, _bytes: &[u8]) -> Option<(u16, usize)> {
        match *self {}
    }

    fn lowercase(&self, _byte: u8) -> u8 {
        match *self {}
    }
}

pub(super) enum Encoding<C> {
    Utf8,
    Table(C),
}

impl<C: Charset> Encoding<C> {
    pub(super) fn load(name: &CharsetName) -> Option<Self> {
        match name.bytes() {
            b"utf8" => Some(Self::Utf8),
            _ if name.overflowed() => None,
            name => C::load(name).map(Self::Table),
        }
    }

    /// Appends a character, or a `?` for each of its UTF-16 units if this set lacks it.
    pub(super) fn encode<B: AsRef<[u8]> + AsMut<[u8]>>(&self, character: char, out: &mut Text<B>) {
        let mut bytes = [0; CHARACTER_BYTES];
        match (self, u16::try_from(character)) {
            (Self::Utf8, _) => out.push(character.encode_utf8(&mut bytes).as_bytes()),
            (Self::Table(table), Ok(unit)) => match table.encode(unit, &mut bytes) {
                Some(length) => out.push(first(&bytes, length as u64)),
                None => out.push(b"?"),
            },
            (Self::Table(_), Err(_)) => out.push(b"??"),
        }
    }

    fn decode(&self, bytes: &[u8]) -> Option<(char, usize)> {
        match self {
            Self::Utf8 => {
                let character = bytes.utf8_chunks().next()?.valid().chars().next()?;
                Some((character, character.len_utf8()))
            }
            Self::Table(table) => {
                let (unit, length) = table.decode(bytes)?;
                Some((char::from_u32(unit.into())?, length))
            }
        }
    }

    pub(super) fn make_lowercase(&self, name: &mut Name) {
        for byte in name.bytes_mut() {
            *byte = match self {
                Self::Utf8 => byte.to_ascii_lowercase(),
                Self::Table(table) => table.lowercase(*byte),
            };
        }
    }
}

/// Converts text that arrives in pieces, which may end inside a character.
pub(super) struct Transcoder<'a, C> {
    /// The set on the disc and the local one; `None` passes the bytes unchanged.
    sets: Option<(&'a Encoding<C>, &'a Encoding<C>)>,
    pending: Text<[u8; CHARACTER_BYTES]>,
}

impl<'a, C: Charset> Transcoder<'a, C> {
    pub(super) fn new(recorded: Option<&'a Encoding<C>>, local: &'a Encoding<C>) -> Self {
        Self {
            sets: recorded.map(|recorded| (recorded, local)),
            pending: Text::default(),
        }
    }

    pub(super) fn push<B: AsRef<[u8]> + AsMut<[u8]>>(&mut self, bytes: &[u8], out: &mut Text<B>) {
        if self.sets.is_none() {
            return out.push(bytes);
        }
        for byte in bytes {
            self.pending.push(&[*byte]);
            if self.pending.length() == CHARACTER_BYTES {
                self.convert_one(out);
            }
        }
    }

    /// Ends a name, or a component of a path.
    pub(super) fn flush<B: AsRef<[u8]> + AsMut<[u8]>>(&mut self, out: &mut Text<B>) {
        while self.pending.length() > 0 {
            self.convert_one(out);
        }
    }

    fn convert_one<B: AsRef<[u8]> + AsMut<[u8]>>(&mut self, out: &mut Text<B>) {
        let pending = self.pending.bytes();
        let decoded = self.sets.and_then(|(recorded, local)| {
            let (character, length) = recorded.decode(pending)?;
            local.encode(character, out);
            Some(length.max(1))
        });
        // A byte that is no character of the recorded set passes, so that names stay distinct.
        let used = decoded.unwrap_or_else(|| {
            out.push(first(pending, 1));
            1
        });
        self.pending = pending.get(used..).unwrap_or_default().into();
    }
}

/// Turns a name for `iconv_open(3)` into NLS's spelling.
///
/// The result may make the kernel load a module, so only plain words pass.
pub(super) fn nls_name(iconv_name: &[u8]) -> Option<CharsetName> {
    const PREFIXES: [(&[u8], &[u8]); 14] = [
        (b"utf-8", b"utf8"),
        (b"iso-8859", b"iso8859"),
        (b"iso_8859", b"iso8859"),
        (b"latin1", b"iso8859-1"),
        (b"latin2", b"iso8859-2"),
        (b"windows-", b"cp"),
        (b"ibm", b"cp"),
        (b"ansi_x3.4-1968", b"ascii"),
        (b"us-ascii", b"ascii"),
        (b"shift_jis", b"cp932"),
        (b"gbk", b"cp936"),
        (b"euc-kr", b"cp949"),
        (b"big5", b"cp950"),
        (b"", b""),
    ];
    let mut lower = CharsetName::from(iconv_name);
    lower.bytes_mut().make_ascii_lowercase();
    let name = PREFIXES.iter().find_map(|(iconv, nls)| {
        let mut name = CharsetName::from(*nls);
        name.push(lower.bytes().strip_prefix(*iconv)?);
        Some(name)
    })?;
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'-';
    (name.length() > 0 && !lower.overflowed() && name.bytes().iter().all(plain)).then_some(name)
}
