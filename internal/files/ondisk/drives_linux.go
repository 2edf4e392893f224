package ondisk

import "golang.org/x/sys/unix"

// isMountRoot also knows a bind mount, which has the device number of its
// surroundings. Kernels before 5.8 cannot tell.
func isMountRoot(dir string) (mounted, known bool) {
	var s unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, dir, unix.AT_SYMLINK_NOFOLLOW|unix.AT_STATX_DONT_SYNC, 0, &s)
	return s.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0, err == nil && s.Attributes_mask&unix.STATX_ATTR_MOUNT_ROOT != 0
}
