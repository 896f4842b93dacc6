# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# Builds KERNEL=debug from the source of the default kernel. A changed configuration, like an
# interrupted build, goes on from the objects that are there.

debug_config=$top/qemu/debug.config
debug_tree=$cache/kernels/debug-tree

debug_make() {
	in_root "$kernel_root" env PATH=/usr/sbin:/usr/bin make -C "$debug_tree/source" \
		O="$debug_tree/build" LLVM=1 LOCALVERSION=-debug -j"$(nproc)" "$@"
}

unpack_debug_source() {
	rm -rf "$debug_tree" && mkdir -p "$debug_tree/partial" &&
		in_root "$kernel_root" tar -xf "/usr/src/$1.tar.xz" -C "$debug_tree/partial" \
			--strip-components 1 --no-same-owner &&
		mv "$debug_tree"/{partial,source}
}

configure_debug_kernel() {
	debug_make KCONFIG_ALLCONFIG="$debug_config" allnoconfig &&
		! grep '^CONFIG_' "$debug_config" | grep -vxFf "$debug_tree/build/.config" |
		sed 's/^/not in effect: /' | grep .
}

debug_kernel_current() {
	kernel_installed && cmp -s "$debug_config" "$kernel_cache/debug.config"
}

# build_debug_kernel SOURCE_PACKAGE
build_debug_kernel() {
	! debug_kernel_current || return 0
	local release modules
	[[ -d $debug_tree/source ]] || logged "unpacking $1" unpack_debug_source "$1"
	logged "configuring the debug kernel" configure_debug_kernel
	logged "building the debug kernel, which takes half an hour of CPU time" debug_make bzImage modules
	logged "installing the debug kernel" debug_make INSTALL_MOD_PATH="$kernel_root/usr" modules_install
	release=$(<"$debug_tree/build/include/config/kernel.release")
	modules=$kernel_root/usr/lib/modules/$release
	cp "$debug_tree/build/arch/x86/boot/bzImage" "$modules/vmlinuz"
	cp "$debug_tree/build/.config" "$modules/config"
	record_release "$release"
	cp "$debug_config" "$kernel_cache/"
}

need_debug_kernel() {
	! debug_kernel_current || return 0
	[[ $arch == amd64 ]] || die "the debug kernel needs an x86-64 host"
	(select_kernel "$default_kernel" && need_kernel)
	# shellcheck disable=SC2046
	need_packages "$kernel_root" $(packages debug)
	locked debug-kernel build_debug_kernel "linux-source-$default_kernel"
}
