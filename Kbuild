# SPDX-License-Identifier: GPL-2.0
# The external build. Within a kernel tree, rrfs/Kconfig sets this option.
export CONFIG_RRFS_FS := m

obj-m += rrfs/
