// SPDX-License-Identifier: GPL-2.0

//! A mount in progress.
//!
//! C header: [`include/linux/fs_context.h`](srctree/include/linux/fs_context.h)

use core::{fmt, marker::PhantomData, ptr};

use kernel::{
    error::{from_result, to_result},
    prelude::*,
};

use super::{bindings, no_operations, parameter, super_block, FileSystem, SuperBlock};

/// The way to tell the user who mounts.
///
/// # Invariants
///
/// `raw` is a context that the current task is using for all of `'a`.
pub(crate) struct Context<'a> {
    raw: *mut bindings::fs_context,
    lifetime: PhantomData<&'a ()>,
}

impl Context<'_> {
    /// # Safety
    ///
    /// `raw` must be the argument of a context operation that outlasts the result.
    unsafe fn from_raw(raw: *mut bindings::fs_context) -> Self {
        // INVARIANT: By the caller's promise.
        Self {
            raw,
            lifetime: PhantomData,
        }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::fs_context {
        self.raw
    }

    fn flags(&self) -> c_ulong {
        // SAFETY: The context is valid by the invariant.
        unsafe { (*self.raw).sb_flags as c_ulong }
    }

    /// The host name that the user who mounts sees, padded with NULs.
    pub(crate) fn host_name(&self) -> [u8; 65] {
        // SAFETY: A task that is using a context is not exiting, so it has a UTS namespace. The
        // lock for the name is not exported, so a racing change can give a mix of two names; the
        // read is volatile for that.
        unsafe { (&raw const (*bindings::rrfs_utsname()).nodename).read_volatile() }
    }

    /// Says why the mount fails, to mount(8) and in the kernel's log.
    pub(crate) fn error(&self, message: fmt::Arguments<'_>) {
        let log = self.own_log();
        if !log.is_null() {
            self.write(log, b'e', message);
        }
        // A caller that tries each type in turn asks for silence.
        if self.flags() & bindings::RRFS_SB_SILENT == 0 {
            self.write(ptr::null_mut(), b'e', message);
        }
    }

    /// Says why an option is refused. Anyone can get that far, so this is for the caller alone.
    pub(super) fn refuse(&self, message: fmt::Arguments<'_>) {
        self.write(self.own_log(), b'e', message);
    }

    /// Tells the caller of something that does not stop the mount.
    pub(crate) fn warn(&self, message: fmt::Arguments<'_>) {
        self.write(self.own_log(), b'w', message);
    }

    /// The log that the caller reads. mount(2) has none, and null stands for the kernel's.
    fn own_log(&self) -> *mut bindings::fc_log {
        // SAFETY: The context is valid by the invariant.
        unsafe { (*self.raw).log.log }
    }

    fn write(&self, log: *mut bindings::fc_log, level: u8, message: fmt::Arguments<'_>) {
        // SAFETY: The context and its type are valid by the invariant, each caller passes the
        // context's log or null, and `%pA` takes a pointer to `fmt::Arguments`.
        unsafe {
            bindings::logfc(
                log,
                (*(*self.raw).fs_type).name,
                level,
                c"%pA".as_char_ptr(),
                ptr::from_ref(&message).cast::<c_void>(),
            )
        }
    }

    /// Fails with `error` unless a read-only mount is asked for.
    pub(super) fn require_read_only(&self, error: Error) -> Result {
        if self.flags() & bindings::RRFS_SB_RDONLY == 0 {
            self.error(format_args!("can only be mounted read-only"));
            return Err(error);
        }
        Ok(())
    }
}

/// What a context has been told.
#[derive(Default)]
struct Parsed<O> {
    options: O,
    /// Tells a remount that asks for the defaults from one that changes only flags.
    has_options: bool,
}

/// The operations of a context of `T`, whose `fs_private` is a `KBox<Parsed<T::Options>>`.
///
/// The VFS calls them one at a time, with the context's mutex held or the context unshared.
struct Table<T>(PhantomData<T>);

/// # Safety
///
/// `raw` must be a new context, as for `init_fs_context`.
pub(super) unsafe extern "C" fn init<T: FileSystem>(raw: *mut bindings::fs_context) -> c_int {
    from_result(|| {
        let options = KBox::new(Parsed::<T::Options>::default(), GFP_KERNEL_ACCOUNT)?;
        // SAFETY: Nobody else has the context yet.
        unsafe {
            (*raw).fs_private = KBox::into_raw(options).cast();
            (*raw).ops = Table::<T>::OPERATIONS;
        }
        Ok(0)
    })
}

impl<T: FileSystem> Table<T> {
    const OPERATIONS: &'static bindings::fs_context_operations = &bindings::fs_context_operations {
        free: Some(Self::free),
        parse_param: Some(Self::parse_param),
        get_tree: Some(Self::get_tree),
        reconfigure: Some(Self::reconfigure),
        // SAFETY: The table holds only optional function pointers.
        ..unsafe { no_operations() }
    };

    /// # Safety
    ///
    /// `raw` must be a context from [`init`], in an operation that lasts for `'a`.
    unsafe fn parsed<'a>(raw: *mut bindings::fs_context) -> &'a Parsed<T::Options> {
        // SAFETY: `init` put it there, and no other operation of the context is running.
        unsafe { &*(*raw).fs_private.cast() }
    }

    /// # Safety
    ///
    /// `raw` must be a context from [`init`] that is not used again.
    unsafe extern "C" fn free(raw: *mut bindings::fs_context) {
        // SAFETY: `init` put a box there, and this is its last use.
        drop(unsafe { KBox::<Parsed<T::Options>>::from_raw((*raw).fs_private.cast()) });
    }

    /// # Safety
    ///
    /// The arguments must be those of `parse_param` for a context from [`init`].
    unsafe extern "C" fn parse_param(
        raw: *mut bindings::fs_context,
        parameter: *mut bindings::fs_parameter,
    ) -> c_int {
        // SAFETY: `init` put the options there, no other operation of the context is running, and
        // the parameter is valid for the call.
        from_result(|| unsafe {
            let parsed = &mut *(*raw).fs_private.cast::<Parsed<T::Options>>();
            let options = &mut parsed.options;
            parameter::parse(T::PARAMETERS, &Context::from_raw(raw), parameter, options)?;
            parsed.has_options = true;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// `raw` must be a context from [`init`], as for `get_tree`.
    unsafe extern "C" fn get_tree(raw: *mut bindings::fs_context) -> c_int {
        from_result(|| {
            // SAFETY: `fill_super` gets this context back, as it requires.
            to_result(unsafe { bindings::get_tree_bdev(raw, Some(Self::fill_super)) })?;
            // SAFETY: The context now has a root. If the device was mounted before, the options
            // have not been used.
            unsafe { Self::compare_options(raw) };
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// The arguments must be those that `get_tree_bdev` passes for a context from [`init`].
    unsafe extern "C" fn fill_super(
        sb: *mut bindings::super_block,
        raw: *mut bindings::fs_context,
    ) -> c_int {
        // SAFETY: `init` put the options there, and `sb` is new, locked and has its device.
        from_result(|| unsafe {
            let options = &Self::parsed(raw).options;
            super_block::fill::<T>(sb, &Context::from_raw(raw), options)?;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// `raw` must be a context from [`init`], as for `reconfigure`.
    unsafe extern "C" fn reconfigure(raw: *mut bindings::fs_context) -> c_int {
        // SAFETY: A context for reconfiguration is valid for the call and has a root.
        from_result(|| unsafe {
            if (*raw).sb_flags_mask as c_ulong & bindings::RRFS_SB_RDONLY != 0 {
                Context::from_raw(raw).require_read_only(EROFS)?;
            }
            if Self::parsed(raw).has_options {
                Self::compare_options(raw);
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// `raw` must be a context from [`init`] that has a root, within one of its operations.
    unsafe fn compare_options(raw: *mut bindings::fs_context) {
        // SAFETY: `init` put the options there, and the root holds a mounted superblock of `T`.
        unsafe {
            let options = &Self::parsed(raw).options;
            let sb = SuperBlock::<T>::from_raw((*(*raw).root).d_sb);
            sb.fs().compare_options(&Context::from_raw(raw), options);
        }
    }
}
