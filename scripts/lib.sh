# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the scripts share: where things are, how to report, and how to take turns.

set -euo pipefail
export LC_ALL=C
PATH=$PATH:/usr/sbin:/sbin
# The scripts run make on other trees, which must not inherit our caller's variables.
unset MAKEFLAGS MAKELEVEL MFLAGS

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
cache=$(realpath -m "${HETERO_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dm-hetero}")
# Each checkout builds in a folder of its own.
# shellcheck disable=SC2034
checkout_cache=$cache/build/$(basename "$top" | tr -dc '[:alnum:]-')-$(cksum <<<"$top" | cut -d' ' -f1)

say() { echo "==> $*" >&2; }
die() { echo "${0##*/}: $*" >&2; exit 1; }

# Prints the comment at the head of the calling script, up to its first linter directive.
usage() {
	sed -n '/^# shellcheck /q; 3,$s/^# \?//p' "$0" >&2
	exit 2
}

# lock DIR: waits until no other script works on DIR, and keeps it until this one exits.
lock() {
	local fd
	mkdir -p "${1%/*}"
	exec {fd}>"$1.lock"
	flock -n "$fd" && return
	say "Waiting for another job that works on $1"
	flock "$fd"
}

# logged FILE COMMAND...: keeps the command's output in FILE, and shows its end on failure.
logged() {
	local log=$1
	shift
	"$@" >"$log" 2>&1 && return
	tail -n 40 "$log" >&2
	die "$1 failed; the whole output is in $log"
}

# newest_kernel SERIES APT-CACHE...: names the image and the headers of the newest release that has
# both. The metapackages will not do: until a new release is signed, they name headers that are gone.
newest_kernel() {
	local names releases release image
	names=$("${@:2}" search --names-only '^linux-(image|headers)-' | cut -d' ' -f1)
	releases=$(sed -nE "s/^linux-headers-(${1/./\\.}\.[-+.0-9]+(deb[0-9]+)?-amd64)\$/\1/p" <<<"$names" |
		sort -rV)
	for release in $releases; do
		for image in "linux-image-$release"{,-unsigned}; do
			grep -qxF "$image" <<<"$names" && echo "$image linux-headers-$release" && return
		done
	done
	die "apt has no image of Linux $1 with its headers; it needs Debian 12's main and security archives"
}

# Only on request: a nested machine may have a /dev/kvm on which no guest ever boots.
uses_kvm() { [[ ${HETERO_KVM:-} == 1 && -w /dev/kvm && $(uname -m) == x86_64 ]]; }

# digest FILE...: a short hash of the files' contents.
digest() { cat "$@" | sha256sum | cut -c1-16; }

# mirror_checkout DIR: updates a copy of the sources, and keeps what was built in it.
# A file's time there is when its content last changed, so make rebuilds no more and no less.
mirror_checkout() {
	rsync -rlp --checksum --delete --exclude=.git --exclude-from="$top/.gitignore" "$top/" "$1/"
}

# in_system ROOT COMMAND...: runs it in a Debian system that sees none of this machine's devices.
# mdadm's hooks would make nodes for what /proc/partitions lists, and read them.
in_system() {
	# shellcheck disable=SC2016
	unshare --mount sh -c 'mount -t proc none "$0/proc" &&
		mount --bind /dev/null "$0/proc/partitions" && exec chroot "$0" "$@"' "$1" \
		env DEBIAN_FRONTEND=noninteractive INITRD=No TMPDIR=/tmp "${@:2}"
}
