// SPDX-License-Identifier: GPL-2.0

//! What `uapi/rrfs.h` defines.

use kernel::transmute::{AsBytes, FromBytes};

pub(crate) use super::bindings::{
    rrfs_device_map as DeviceMapRequest, rrfs_fields as FieldsRequest,
    RRFS_COMMAND_GET_DEVICE_MAP as GET_DEVICE_MAP, RRFS_COMMAND_GET_FIELDS as GET_FIELDS,
    RRFS_COMMAND_MAP_DEVICE as MAP_DEVICE, RRFS_COMMAND_UNMAP_DEVICE as UNMAP_DEVICE,
    RRFS_MAX_DEVICE_MAPS as MAX_DEVICE_MAPS,
};

// The members of each add up to this, so neither has padding.
const _: () = assert!(size_of::<FieldsRequest>() == 32 && size_of::<DeviceMapRequest>() == 32);

// SAFETY: The structure holds only integers.
unsafe impl FromBytes for FieldsRequest {}

// SAFETY: The structure holds only integers.
unsafe impl FromBytes for DeviceMapRequest {}

// SAFETY: The structure holds only integers, and has no padding.
unsafe impl AsBytes for DeviceMapRequest {}
