//go:build !linux

package socket

import "golang.org/x/sys/unix"

func read(fd uintptr, into []byte) (int, error) {
	return unix.Read(int(fd), into)
}

func writev(fd uintptr, parts [][]byte) (int, error) {
	return unix.Writev(int(fd), parts)
}
