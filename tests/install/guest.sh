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
places=(/ /srv/{data,pv,lv,fast,md,luks})

ok() { echo "ok - $stage: $*"; }
fails() { ! "$@"; }
settle() { udevadm settle --timeout=900; }
property() { udevadm info --query=property --value --property="$2" "$1"; }

write_files() {
	local place
	for place in "${places[@]}"; do
		(cd "$place" && head -c 300K /dev/urandom >"$stage" && md5sum "$stage" >"$stage.md5")
	done
	sync
}

verify_files() {
	local place
	for place in "${places[@]}"; do
		(cd "$place" && md5sum --quiet -c "$1.md5")
	done
	(cd /srv/data && md5sum --quiet -c old.md5)
}

# source_is MOUNT-POINT VOLUME
source_is() { [[ $(findmnt -no SOURCE "$1") == "/dev/mapper/$2" ]]; }

# signed_with CERTIFICATE: the module ends in a PKCS#7 signature, its length, and a mark.
signed_with() {
	local module length trailer=40
	module=$(modinfo -n dm-hetero)
	length=$(od -An -j$(($(stat -c %s "$module") - 32)) -N4 -tu4 --endian=big "$module")
	head -c -$((length + trailer)) "$module" >/run/body
	head -c -$trailer "$module" | tail -c $((length)) >/run/signature
	openssl x509 -inform der -in "$1" -out /run/certificate
	openssl cms -verify -binary -inform der -in /run/signature -content /run/body \
		-certfile /run/certificate -nointern -noverify -out /dev/null
}

stage_install() {
	dpkg --force-unsafe-io --install /media/*.deb &>/dev/console
	[[ $(dkms status) == dm-hetero*"$(uname -r)"*installed* ]]
	modprobe dm-hetero
	ok "the packages install, and DKMS builds a module that loads"
	signed_with /var/lib/dkms/mok.pub
	ok "the module is signed with the key that Secure Boot is to be given"
}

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

# The disks have their md and LUKS headers before they get caches.
make_stacks() {
	mdadm --create --quiet /dev/md/mirror --level=1 --force --raid-devices=1 --metadata=1.2 $DISK-md
	mdadm --detail --scan >>/etc/mdadm/mdadm.conf
	mkfs.ext4 -q -L md /dev/md/mirror
	settle
	mdadm --stop --quiet /dev/md/mirror
	hetero create md --hdd $DISK-md --ssd $DISK-md-ssd --yes
	# Debian's initramfs scans like this, whatever udev says, whenever the root is slow to appear.
	printf '%s\n' '#!/bin/sh' 'case $* in prereqs) echo hetero ;; *) mdadm -A --scan || true ;; esac' |
		install -D /dev/stdin /etc/initramfs-tools/scripts/local-premount/scan

	head -c 32 /dev/urandom >/etc/secret.key
	cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 $DISK-luks /etc/secret.key
	echo "secret UUID=$(cryptsetup luksUUID $DISK-luks) /etc/secret.key luks" >/etc/crypttab
	hetero create luks --hdd $DISK-luks --ssd $DISK-luks-ssd --yes
	cryptsetup open --key-file /etc/secret.key /dev/mapper/luks secret
	mkfs.ext4 -q /dev/mapper/secret

	hetero create fast --scm $DISK-scm --ssd=$DISK-flash{1,2,3} --size 32M --yes
	mkfs.ext4 -q -L fast /dev/mapper/fast
}

stage_create() {
	# What "packages" installed may be older than the checkout.
	dpkg --force-unsafe-io --no-triggers --install /media/hetero-tools*.deb >/dev/console
	make_volumes
	make_stacks
	mkdir "${places[@]:1}"
	printf '%s ext4 defaults 0 2\n' "UUID=$DATA_UUID /srv/data" '/dev/upper/pv /srv/pv' \
		'/dev/lower/lv /srv/lv' 'LABEL=fast /srv/fast' 'LABEL=md /srv/md' \
		'/dev/mapper/secret /srv/luks' >>/etc/fstab
	settle
	mount -a
	source_is /srv/data data
	(cd /srv/data && md5sum --quiet -c old.md5)
	ok "the module from DKMS caches a disk that has data, which mounts by its UUID"

	hetero attach /dev/lower/lv --ssd $DISK-lv-ssd --yes --force mode=writeback
	hetero create root --hdd $DISK-root --ssd $DISK-root-ssd --yes --boot
	update-initramfs -u -k all
	write_files
	ok "a mounted logical volume gets a cache, and the root filesystem is given one"

	fails systemctl start systemd-hibernate.service
	[[ $(systemctl show -P ExecStartPre systemd-hibernate.service) == *'hook idle'*status=1* ]]
	ok "hibernation is refused"
}

# rests_on MOUNT-POINT VOLUME
rests_on() { [[ $(lsblk -nrso NAME "$(findmnt -no SOURCE "$1")" | sed -n 2p) == "$2" ]]; }

check_boot() {
	local volume
	source_is / root
	source_is /srv/data data
	source_is /srv/pv upper-pv
	source_is /srv/lv lower-lv
	source_is /srv/fast fast
	rests_on /srv/md md
	rests_on /srv/luks luks
	hetero status --prometheus >/run/status
	for volume in root data pv lower-lv md luks; do
		grep -q "^hetero_dirty_sectors{volume=\"$volume\"} [1-9]" /run/status
	done
	verify_files "$1"
	ok "the root, a disk, LVM, md, LUKS and an array are mounted from fstab, with their files intact"
}

stage_reboot() {
	local disk
	check_boot create
	for disk in data pv md luks; do
		[[ $(property $DISK-$disk ID_FS_TYPE) == hetero_member ]]
	done
	[[ /dev/disk/by-uuid/$DATA_UUID -ef /dev/mapper/data ]]
	systemctl is-active --quiet hetero-monitor.service
	ok "the HDDs are hidden, and the monitor runs"
	write_files
	printf '# done\n# kill me\n'
	sleep infinity
}

stop_mirror() {
	umount /srv/md
	mdadm --stop --quiet /dev/md/mirror
	settle
	hetero stop md "$@"
}

mount_mirror() {
	settle
	mount /srv/md
	rests_on /srv/md md
	verify_files reboot
}

hide_from_md() {
	stop_mirror
	udevadm trigger --settle --action=add $DISK-md
	fails mdadm --assemble --scan
	fails grep -q '^md' /proc/mdstat
	ok "md assembles nothing from the HDD of a stopped, dirty cache"
}

# As the recipe for a failing HDD has it.
change_hdd() {
	hetero stop md --release
	systemctl mask --quiet --runtime hetero@md
	sed -i "s|^hdd = .*|hdd = $DISK-spare|" /etc/hetero/md.conf
	ddrescue --quiet --force $DISK-md $DISK-spare /run/map
	settle
	hetero start md
	mount_mirror
	[[ $(property $DISK-spare ID_FS_TYPE) == hetero_member ]]
	ok "a dirty cache goes on over a copy of its HDD"

	stop_mirror --release
	# The fingerprint covers this sector, and md does not use it.
	dd if=/dev/urandom of=$DISK-spare count=1 conv=fsync status=none
	fails hetero start md
	hetero rescue md --force --yes
	hetero start md
	mount_mirror
	ok "a flawed copy is refused, and rescue --force gives it the dirty data"
}

stage_crash() {
	check_boot reboot
	hide_from_md
	change_hdd
	umount /srv/data
	hetero stop data
	fails mount /srv/data
	fails mount $DISK-data /srv/data
	ok "the HDD of a stopped, dirty cache cannot be mounted"

	fails dpkg --no-triggers --remove hetero-tools
	hetero set data policy=lru
	hetero start data
	settle
	mount /srv/data
	# Scattered, or it would all go home in one batch, with no progress to show.
	fallocate -l 24M /srv/data/bulk
	perl -e 'print "x" x 65536, "\0" x 65536 for 1..192' |
		dd of=/srv/data/bulk bs=64K iflag=fullblock conv=sparse,notrunc status=none
	umount /srv/data
	script --quiet --return --command 'hetero detach data' /run/screen >/dev/null
	grep -Eq $'\r\e''\[KDraining \[#* +\] +[0-9]+%, [0-9]+ s left' /run/screen
	ok "on a terminal, detach shows a bar and the time left"
	hetero detach lower-lv
	settle
	mount /srv/data
	[[ $(findmnt -no SOURCE /srv/data) -ef $DISK-data ]]
	verify_files reboot
	ok "after detach the plain disks have everything"
	sed -i '\,/srv/md\|/srv/luks,d' /etc/fstab
	rm /etc/crypttab
	hetero drain root
}

# The initramfs has refused the root, and has been told to give its SSD up.
stage_bare() {
	places=(/ /srv/{data,pv,lv,fast})
	source_is / root
	systemctl start hetero@root.service
	grep -qx 'state = retired' /etc/hetero/root.conf
	[[ $(findmnt -no SOURCE /srv/data) -ef $DISK-data ]]
	verify_files reboot
	ok "a root that has lost its SSD boots from the HDD when told to, and records that"
	hetero replace root $DISK-data-ssd --yes
	[[ $(dmsetup status root) == *mode=writethrough* && $(</etc/hetero/root.conf) != *mode* ]]
	ok "with a new SSD it writes through, since the initramfs knows only the old one"
	source_is /srv/fast fast
	[[ $(hetero list) =~ fast\ +array\ +degraded ]]
	ok "an array that has lost a member is mounted from fstab"
}

stage_source() {
	places=(/srv)
	(($(stat -c %s "$(modinfo -n dm-hetero)") < 4 << 20))
	ok "the installed module is small enough for an initramfs"
	openssl req -new -x509 -nodes -subj /CN=test -keyout /run/MOK.key -outform DER -out /run/MOK.der \
		2>/dev/null
	"/lib/modules/$(uname -r)/build/scripts/sign-file" sha256 /run/MOK.{key,der} "$(modinfo -n dm-hetero)"
	signed_with /run/MOK.der
	[[ $(command -v hetero) == /usr/local/sbin/hetero ]]
	hetero create data --hdd $DISK-data --ssd $DISK-data-ssd --yes
	settle
	mount UUID=$DATA_UUID /srv
	source_is /srv data
	write_files
	umount /srv
	ok "the module and the tool from make install cache a disk, after signing by hand"

	systemctl stop hetero@data.service
	hetero stop data
	udevadm trigger --settle --action=add $DISK-data
	udevadm wait --timeout=900 /dev/disk/by-uuid/$DATA_UUID
	mount UUID=$DATA_UUID /srv
	source_is /srv data
	(cd /srv && md5sum --quiet -c old.md5 source.md5)
	ok "its udev rule and units start the volume when the HDD appears"
}

settle
"stage_$stage"
echo '# done'
