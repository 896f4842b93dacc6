# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# An ordinary Debian system with systemd, udev and an initramfs, and two ways to boot it.

# What the system needs only for building, and what is slow to pack.
readonly left_out=(usr/src usr/lib/rustlib var/cache var/lib/apt root/rrfs)

# on SYSTEM SCRIPT
on() {
	in_bare_root "$1" bash -ec "$2" </dev/null
}

release_of() {
	find "$1/boot" -name 'vmlinuz-*' -printf '%f\n' | sort -V | sed -n '$s/^vmlinuz-//p'
}

make_system() {
	bootstrap "$1" trixie --include=attr,initramfs-tools,login,systemd-sysv,udev,zstd
	need_kernel
	echo COMPRESSLEVEL=1 >"$1/etc/initramfs-tools/conf.d/quick"
	on "$1" "apt-get update; apt-get install -y -t trixie-backports linux-{image,headers}-$release; apt-get clean"
	install -D -m 644 /dev/stdin "$1/etc/systemd/system/serial-getty@.service.d/login.conf" <<-'EOF'
		[Service]
		ExecStart=
		ExecStart=-/sbin/agetty --autologin root - dumb
	EOF
}

# on_login SYSTEM SCRIPT: root's login shell runs SCRIPT with its output on the second serial port.
on_login() {
	printf '{\n%s\n} >/dev/ttyS1 2>&1\nsystemctl poweroff --force --force\n' "$2" >"$1/root/.bash_profile"
}

readonly kernel_options='console=ttyS0 quiet panic=-1 oops=panic panic_on_warn=1 mitigations=off no_timer_check'

# boot QEMU_ARGUMENT...: leaves what the login shell printed in $work/output.
boot() {
	local accelerator=() status=0
	! kvm_works || accelerator=(-accel kvm)
	timeout 900 qemu-system-x86_64 "${accelerator[@]}" -accel tcg -cpu Nehalem -smp 2 -m 2048 \
		-nodefaults -display none -nic none -no-reboot \
		-serial "file:$work/console" -serial "file:$work/serial" "$@" || status=$?
	tr -d '\r' <"$work/serial" >"$work/output"
	tail -n 60 "$work/console" | cat -v
	same "$(kernel_fault "$work/console")" ''
	return "$status"
}

# boot_installed SYSTEM DISC
boot_installed() {
	local release
	release=$(release_of "$1")
	rm -rf "$work/copy" "$work/system.ext4"
	cp -al "$1" "$work/copy"
	rm -rf "${left_out[@]/#/$work/copy/}"
	mkfs.ext4 -q -d "$work/copy" "$work/system.ext4" 4G
	boot -kernel "$1/boot/vmlinuz-$release" -initrd "$1/boot/initrd.img-$release" \
		-append "$kernel_options root=/dev/vda rw" \
		-drive "if=virtio,format=raw,file=$work/system.ext4" -cdrom "$2"
}

# boot_live SYSTEM: the firmware starts ISOLINUX from the disc, and live-boot finds the rest.
boot_live() {
	local release disc=$work/live
	release=$(release_of "$1")
	mkdir -p "$disc"/{isolinux,live}
	cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 "$disc/isolinux/"
	cp "$1/boot/vmlinuz-$release" "$disc/live/vmlinuz"
	cp "$1/boot/initrd.img-$release" "$disc/live/initrd.img"
	printf 'default live\nlabel live\nkernel /live/vmlinuz\nappend initrd=/live/initrd.img boot=live %s\n' \
		"$kernel_options" >"$disc/isolinux/isolinux.cfg"
	mksquashfs "$1" "$disc/live/filesystem.squashfs" -quiet -no-progress -comp lz4 -wildcards \
		-e "${left_out[@]}" '... *llvm*' '... *LLVM*' '... *clang*' '... librustc*'
	xorriso -as mkisofs -quiet -R -J -o "$disc.iso" -b isolinux/isolinux.bin \
		-no-emul-boot -boot-load-size 4 -boot-info-table "$disc"
	boot -cdrom "$disc.iso" -boot d
}
