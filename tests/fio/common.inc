# SPDX-License-Identifier: GPL-2.0
# What every job here shares. Each block carries a checksum and its own offset.
filename=${OVERWRITE}
size=${SIZE}
allow_file_create=0
direct=1
ioengine=libaio
verify=crc32c
verify_fatal=1
verify_state_save=0
