package socket

import (
	"syscall"
	"unsafe"
)

// The descriptors never block, so these calls skip the scheduler's bookkeeping
// for system calls, which wakes another thread on an idle broker.

func read(fd uintptr, into []byte) (int, error) {
	n, _, errno := syscall.RawSyscall6(syscall.SYS_RECVFROM, fd,
		uintptr(unsafe.Pointer(&into[0])), uintptr(len(into)), 0, 0, 0)
	return result(n, errno)
}

func writev(fd uintptr, parts [][]byte) (int, error) {
	if len(parts) > 1 {
		return writeMany(fd, parts)
	}
	n, _, errno := syscall.RawSyscall6(syscall.SYS_SENDTO, fd,
		uintptr(unsafe.Pointer(&parts[0][0])), uintptr(len(parts[0])), syscall.MSG_NOSIGNAL, 0, 0)
	return result(n, errno)
}

// writeMany is apart so that only its callers' stacks grow to hold the vector.
//
//go:noinline
func writeMany(fd uintptr, parts [][]byte) (int, error) {
	var vector [MaxParts]syscall.Iovec
	for i, part := range parts {
		vector[i].Base = &part[0]
		vector[i].SetLen(len(part))
	}
	n, _, errno := syscall.RawSyscall(syscall.SYS_WRITEV, fd, uintptr(unsafe.Pointer(&vector[0])), uintptr(len(parts)))
	return result(n, errno)
}

func result(n uintptr, errno syscall.Errno) (int, error) {
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
