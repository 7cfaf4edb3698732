#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs in the Debian guest of scripts/test-install, once at each boot, and reports on its second
# serial port. The first command that fails ends the test.

set -Eeuo pipefail
[[ $(</proc/cmdline) =~ install-test.service.*stage=([a-z]+) ]] ||
	{ echo "run this with make test-install" >&2; exit 1; }
stage=${BASH_REMATCH[1]}
exec >/dev/ttyS1 2>&1
trap 'echo "not ok - line $LINENO: $BASH_COMMAND"; hetero list; dmsetup table; findmnt --real' ERR

readonly DISK=/dev/disk/by-id/virtio DATA_UUID=0a5c7f0e-1111-4222-8333-000000000002
readonly PLACES=(/ /srv/data /srv/pv /srv/lv)

ok() { echo "ok - $stage: $*"; }
fails() { ! "$@"; }
property() { udevadm info --query=property --value --property="$2" "$1"; }

write_files() {
	local place
	for place in "${PLACES[@]}"; do
		(cd "$place" && head -c 300K /dev/urandom >"$stage" && md5sum "$stage" >"$stage.md5")
	done
	sync
}

verify_files() {
	local place
	for place in "${PLACES[@]}"; do
		(cd "$place" && md5sum --quiet -c "$1.md5")
	done
	(cd /srv/data && md5sum --quiet -c old.md5)
}

# source_is MOUNT-POINT VOLUME
source_is() { [[ $(findmnt -no SOURCE "$1") == "/dev/mapper/$2" ]]; }

make_volumes() {
	hetero create data --hdd $DISK-data --ssd $DISK-data-ssd --yes
	# As the recipe for LVM has it.
	echo "devices { global_filter = [ \"r|^$DISK-pv\$|\" ] }" >/etc/lvm/lvmlocal.conf
	hetero create pv --hdd $DISK-pv --ssd $DISK-pv-ssd --yes
	vgcreate -qq upper /dev/mapper/pv
	lvcreate -qq -L 32M -n pv upper
	vgcreate -qq lower $DISK-lv
	lvcreate -qq -L 32M -n lv lower
	mkfs.ext4 -q /dev/upper/pv
	mkfs.ext4 -q /dev/lower/lv
}

stage_create() {
	make_volumes
	mkdir "${PLACES[@]:1}"
	printf '%s ext4 defaults 0 2\n' "UUID=$DATA_UUID /srv/data" '/dev/upper/pv /srv/pv' \
		'/dev/lower/lv /srv/lv' >>/etc/fstab
	udevadm settle
	mount -a
	source_is /srv/data data
	(cd /srv/data && md5sum --quiet -c old.md5)
	ok "the module from DKMS caches a disk that has data, which mounts by its UUID"

	hetero attach /dev/lower/lv --ssd $DISK-lv-ssd --yes --force mode=writeback
	hetero create root --hdd $DISK-root --ssd $DISK-root-ssd --yes --boot
	write_files
	ok "a mounted logical volume gets a cache, and the root filesystem is given one"

	fails systemctl start systemd-hibernate.service
	[[ $(systemctl show -P ExecStartPre systemd-hibernate.service) == *'hook idle'*status=1* ]]
	ok "hibernation is refused"
}

check_boot() {
	local volume
	source_is / root
	source_is /srv/data data
	source_is /srv/pv upper-pv
	source_is /srv/lv lower-lv
	hetero status --prometheus >/run/status
	for volume in root data pv lower-lv; do
		grep -q "^hetero_dirty_sectors{volume=\"$volume\"} [1-9]" /run/status
	done
	verify_files "$1"
	ok "the root and all of fstab are mounted through dirty caches, with their files intact"
}

stage_reboot() {
	check_boot create
	[[ $(property $DISK-data ID_FS_TYPE) == hetero_member ]]
	[[ $(property $DISK-pv ID_FS_TYPE) == hetero_member ]]
	[[ /dev/disk/by-uuid/$DATA_UUID -ef /dev/mapper/data ]]
	systemctl is-active --quiet hetero-monitor.service
	ok "the HDDs are hidden, and the monitor runs"
	write_files
	printf '# done\n# kill me\n'
	sleep infinity
}

stage_crash() {
	check_boot reboot
	umount /srv/data
	hetero stop data
	fails mount /srv/data
	fails mount $DISK-data /srv/data
	ok "the HDD of a stopped, dirty cache cannot be mounted"

	fails dpkg --remove hetero-tools
	hetero start data
	hetero detach data
	hetero detach lower-lv
	udevadm settle
	mount /srv/data
	[[ $(findmnt -no SOURCE /srv/data) -ef $DISK-data ]]
	verify_files reboot
	ok "after detach the plain disks have everything"
	hetero drain root
}

# The initramfs has refused the root, and has been told to give its SSD up.
stage_bare() {
	source_is / root
	systemctl start hetero@root.service
	grep -qx 'state = retired' /etc/hetero/root.conf
	[[ $(findmnt -no SOURCE /srv/data) -ef $DISK-data ]]
	verify_files reboot
	ok "a root that has lost its SSD boots from the HDD when told to, and records that"
}

udevadm settle
"stage_$stage"
echo '# done'
