# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# SCSI disks that can be stopped, and what else the spin-down tests need.

# scsi_disks COUNT [PARAMETER=VALUE...]: blank 64 MiB disks in ${scsi[@]}. The first becomes $HDD.
# A stop or a start takes a second.
scsi_disks() {
	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=64 per_host_store=1 add_host="$1" ndelay=100000 "${@:2}"
	eventually found_scsi_disks "$1"
	HDD=${scsi[0]}
}

found_scsi_disks() {
	scsi=(/dev/sd?)
	[[ -b ${scsi[0]} ]] && ((${#scsi[@]} == $1))
}

restart_switch() { echo /sys/block/"${1##*/}"/device/scsi_disk/*/allow_restart; }

# no_restart DISK: from now on, I/O that reaches the stopped disk fails.
no_restart() { echo 0 >"$(restart_switch "$1")"; }

# is_stopped DISK: asks the disk itself, and leaves it as it is.
is_stopped() {
	local switch was status=0
	switch=$(restart_switch "$1") was=$(<"$switch")
	echo 0 >"$switch"
	sg_turs "$1" >/dev/null 2>&1 || status=$?
	echo "$was" >"$switch"
	((status == 2))
}

# fail_command DISK COUNT OPCODE KEY CODE: the next COUNT such commands end with that sense.
fail_command() {
	local device
	[[ -d /sys/kernel/debug/scsi_debug ]] || mount -t debugfs none /sys/kernel/debug
	device=$(readlink "/sys/block/${1##*/}/device")
	echo "2 $((-$2)) $3 0 0 0x2 $4 $5 0" >"/sys/kernel/debug/scsi_debug/${device##*/}/error"
}

# fail_start_stop DISK COUNT: the next COUNT START STOP UNIT commands end with a hardware error.
fail_start_stop() { fail_command "$1" "$2" 0x1b 0x4 0x44; }

# Suspends as far as freezing all tasks, and resumes. The guest's root would not outlive more.
system_suspend() {
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo freeze >/sys/power/state
}
