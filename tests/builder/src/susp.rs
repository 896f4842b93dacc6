// SPDX-License-Identifier: GPL-2.0

//! System use fields, and their division into areas (SUSP 1.12).

use crate::both32;

/// Bytes in a CE field.
const CE_LEN: usize = 28;

/// An item in a record's list of system use fields.
///
/// Fields that do not fit in the record spill into continuation areas by themselves.
#[derive(Clone, Debug)]
pub enum Field {
    /// These bytes, which need not be a well-formed field.
    Raw(Vec<u8>),
    /// A CL or PL field that names the node at this path.
    Link([u8; 2], String),
    /// Ends the current area: what follows goes in a new continuation area.
    Break,
    /// The current area's CE goes here, not at its end. A `Break` must follow.
    Ce,
}

impl Field {
    /// A well-formed field of version 1.
    pub fn new(signature: &[u8; 2], body: &[u8]) -> Self {
        Self::with_version(signature, 1, body)
    }

    pub fn with_version(signature: &[u8; 2], version: u8, body: &[u8]) -> Self {
        let len = u8::try_from(body.len() + 4).expect("a field holds 255 bytes at most");
        Self::Raw([signature, &[len, version], body].concat())
    }

    fn len(&self) -> usize {
        match self {
            Self::Raw(bytes) => bytes.len(),
            Self::Link(..) => 12,
            Self::Break | Self::Ce => 0,
        }
    }
}

/// The bytes of fields that need no addresses, for an area that the caller places.
pub fn bytes(fields: impl IntoIterator<Item = Field>) -> Vec<u8> {
    let raw = |field| match field {
        Field::Raw(bytes) => bytes,
        other => panic!("{other:?} has no bytes until it is laid out"),
    };
    fields.into_iter().flat_map(raw).collect()
}

pub fn sp(skip: u8) -> Field {
    Field::new(b"SP", &[0xbe, 0xef, skip])
}

/// A CE that points wherever the caller says.
pub fn ce(block: u32, offset: u32, len: u32) -> Field {
    Field::new(b"CE", &[block, offset, len].map(both32).concat())
}

pub fn pd(padding: &[u8]) -> Field {
    Field::new(b"PD", padding)
}

pub fn st() -> Field {
    Field::new(b"ST", &[])
}

pub fn er(id: &str) -> Field {
    let lengths = [id.len() as u8, 1, 1, 1];
    Field::new(b"ER", &[&lengths, id.as_bytes(), b"DS"].concat())
}

pub fn es(sequence: u8) -> Field {
    Field::new(b"ES", &[sequence])
}

/// Fields of one signature that carry `payload` in pieces of `step` bytes, each after a flags
/// byte that says whether more follow, as NM, SL and AL do.
pub fn continued(signature: &[u8; 2], payload: &[u8], step: usize) -> Vec<Field> {
    let field = |(more, piece): (u8, &[u8])| Field::new(signature, &[&[more], piece].concat());
    pieces(payload, step).map(field).collect()
}

/// One component of an SL or AL field as component records of at most `step` bytes.
pub fn component(content: &[u8], step: usize) -> Vec<u8> {
    let record = |(more, piece): (u8, &[u8])| [&[more, piece.len() as u8], piece].concat();
    pieces(content, step).flat_map(record).collect()
}

/// At least one piece of `bytes`, each with 1 if another follows.
pub(crate) fn pieces(bytes: &[u8], step: usize) -> impl Iterator<Item = (u8, &[u8])> {
    let count = bytes.len().div_ceil(step).max(1);
    (1..=count).map(move |n| {
        (
            u8::from(n < count),
            &bytes[(n - 1) * step..bytes.len().min(n * step)],
        )
    })
}

/// Divides fields into the record's own area of `room` bytes and continuation areas of `block`
/// bytes. Each area but the last has one [`Field::Ce`], and none has a [`Field::Break`].
pub(crate) fn divide(fields: Vec<Field>, mut room: usize, block: usize) -> Vec<Vec<Field>> {
    let mut left: usize = fields.iter().map(Field::len).sum();
    let mut breaks = fields.iter().filter(|f| matches!(f, Field::Break)).count();
    let (mut areas, mut area) = (Vec::new(), Vec::new());
    for field in fields {
        let is_break = matches!(field, Field::Break);
        let all_fits = breaks == 0 && left <= room;
        if is_break || !(all_fits || field.len() + CE_LEN <= room) {
            if !area.iter().any(|f| matches!(f, Field::Ce)) {
                area.push(Field::Ce);
            }
            areas.push(std::mem::take(&mut area));
            room = block;
        }
        left -= field.len();
        room -= field.len();
        if is_break {
            breaks -= 1;
        } else {
            area.push(field);
        }
    }
    areas.push(area);
    areas
}
