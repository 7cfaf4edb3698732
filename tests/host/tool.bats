#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# What the hetero tool does without a block device: its help, its records and its boot files.
# shellcheck disable=SC2154

bats_require_minimum_version 1.5.0

DISK=/dev/disk/by-id/no-such-disk

setup() {
	top=$BATS_TEST_DIRNAME/../..
	cd "$BATS_TEST_TMPDIR" || return
	export HETERO_CONFIG_DIR=$PWD/etc
	mkdir etc
	printf '%s\n' '# A comment' 'type = cache' 'uuid = 5d1c8e0a-3f6b-4c0e-9a57-0b8e6f2d41c9' \
		"hdd = $DISK" 'state = active' 'mode = writeback  # why' >sample
}

# mistake SED-SCRIPT MESSAGE
mistake() {
	sed "$1" sample >etc/data.conf
	run -1 hetero start data
	[[ $output == "hetero: $PWD/etc/data.conf"*"$2"* ]] || { echo "$output"; false; }
}

@test "each command has help with an example, and a manual page with each of its flags" {
	make -s -C "$top/userspace" PREFIX=/usr DESTDIR="$PWD" install-help
	mapfile -t commands < <(hetero --help | awk '/^  [a-z]/ {print $1}')
	((${#commands[@]} > 20))
	for command in "${commands[@]}"; do
		run -0 hetero "$command" --help
		[[ $output == *Example* ]]
		manual=$(sed 's/\\-/-/g' "usr/share/man/man8/hetero-$command.8")
		[[ $manual == *"hetero-$command - "*SYNOPSIS*DESCRIPTION*'.SH EXAMPLE'* ]]
		[[ $command == simulate ]] && continue
		while read -r flag; do
			[[ $manual == *"$flag"* ]]
		done < <(grep -oE -- '--[a-z-]+' <<<"$output")
		run -2 hetero "$command" --no-such-flag
	done
}

@test "a mistake in a record is reported by line" {
	mistake 's/active/dirty/' ":5: state is 'dirty', but must be one of"
	mistake 's/hdd =/hdd/' ':4: expected KEY = VALUE'
	mistake 's|/dev/disk/by-id/||' ':4: hdd takes a full path'
	mistake 's/41c9//' ':3: '"'5d1c8e0a"
	mistake 's/^mode.*/STATE = clean/' ':6: state is given twice'
	mistake 's/^mode.*/sectors = 8/' ':6: sectors does not go with type = cache'
	mistake 's/writeback/write back/' ':6: mode takes one word'
	mistake '/^state/d' ": there is no line 'state = ...'"
	mistake 's/comment/\x00/' ' is not a text file'
}

@test "a record reads the same in any encoding, line ending and letter case" {
	# The first mistake is the one reported, and it stops the command before any disk is sought.
	echo 'state = clean' >>sample
	sed 's/$/\r/' sample >crlf
	tr '\n' '\r' <sample >cr
	iconv -t UTF-16 crlf >utf16
	iconv -t UTF-16BE sample >utf16be
	sed '1s/^/\xef\xbb\xbf/; s/ = /\xc2\xa0=\t/' sample >marks
	sed 's/^[a-z]* =/\U&/; s/cache/"Cache"/; s/comment/caf\xe9/' sample >capitals
	for variant in sample crlf cr utf16 utf16be marks capitals; do
		cp $variant etc/data.conf
		DEVLINKS=$DISK run -0 hetero hook udev
		[[ ${lines[0]} == HETERO_VOLUME=data ]]
		run -1 hetero start data
		[[ $output == *'data.conf:7: state is given twice'* ]]
	done
}

@test "udev is told to hide a recorded HDD, even if the record has a mistake, and no other disk" {
	echo 'oops' | cat sample - >etc/data.conf
	DEVLINKS="/dev/disk/by-uuid/1 $DISK /dev/disk/by-label/x /dev/disk/by-path/p" run -0 hetero hook udev
	[[ ${lines[*]} == "HETERO_VOLUME=data HETERO_HIDE=1 HETERO_LINKS=${DISK#/dev/} disk/by-path/p" ]]
	DEVLINKS="$DISK-part1" run -0 hetero hook udev
	[[ ! $output ]]
}

@test "bad arguments and files that are no SSD get a clear refusal" {
	head -c 64K /dev/urandom >noise
	run -1 hetero rescue noise --hdd sample
	[[ $output == *'noise is not an SSD of dm-hetero'* ]]
	run -1 hetero check missing
	[[ $output == *'cannot open missing'* ]]
	run -2 hetero create ../up --hdd noise --ssd sample
	[[ $output == *"cannot be a volume's name"* ]]
	run -2 hetero set data $'mode=writeback\nstate=clean'
	[[ $output == *'is not an option'* ]]
	run -2 hetero set data state=clean
}

@test "completion offers commands, flags, volumes and modes" {
	# shellcheck source=/dev/null
	. "$top/userspace/completion.bash"
	cp sample etc/data.conf
	offers() {
		COMP_WORDS=(hetero "${@:2}") COMP_CWORD=$(($# - 1))
		_hetero hetero
		[[ ${COMPREPLY[*]} == "$1" ]] || { echo "${COMPREPLY[*]}"; false; }
	}
	offers 'replace rescue' re
	offers --prometheus status --pro
	offers data drain ''
	offers writethrough set data mode = writet
}

@test "the boot files install under PREFIX and DESTDIR, with the paths filled in" {
	make -s -C "$top/userspace" PREFIX=/opt/h DESTDIR="$PWD/dest" install-boot install-help
	[[ $(echo dest/*/*) == dest/opt/h ]]
	grep -q '^ExecStart=/opt/h/sbin/hetero start' dest/opt/h/lib/systemd/system/hetero@.service
	[[ -x dest/opt/h/share/initramfs-tools/scripts/local-top/hetero ]]
	[[ -s dest/opt/h/share/man/man8/hetero-rescue.8 ]]
	run -1 grep -r '@[A-Z]*DIR@' dest
}
