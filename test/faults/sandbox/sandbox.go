//go:build linux

// Package sandbox runs a test program in network, mount and process namespaces
// of its own. However it ends, the kernel removes all that it made.
package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
)

// Main is for TestMain, and needs root. Inside, the only interface is loopback,
// /run is empty and holds the temporary files, and the name server is 127.0.0.1.
func Main(m *testing.M) {
	// The first process of a new namespace has id 1, but so may one in a container.
	const mark = "EIDER_IN_SANDBOX"
	var err error
	if os.Getpid() != 1 || os.Getenv(mark) == "" {
		err = enter(mark + "=1")
	} else if err = furnish(); err == nil {
		os.Exit(m.Run())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "sandbox:", err)
		os.Exit(1)
	}
}

func enter(mark string) error {
	runtime.LockOSThread() // Pdeathsig follows the thread
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), mark), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID,
		Pdeathsig:  syscall.SIGKILL,
	}
	return cmd.Run()
}

func furnish() error {
	// Without this, mounts could spread to the host.
	if err := syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making the mounts private: %w", err)
	}
	const resolver = "/run/resolv.conf"
	if err := syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		return fmt.Errorf("mounting /run: %w", err)
	}
	err := errors.Join(
		syscall.Mount("proc", "/proc", "proc", 0, ""),
		os.Setenv("TMPDIR", "/run"),
		os.WriteFile(resolver, []byte("nameserver 127.0.0.1\n"), 0o644),
		exec.Command("ip", "link", "set", "lo", "up").Run(),
	)
	// Where the file is a link into /run it has just vanished, and Go then asks 127.0.0.1 anyway.
	if bound := syscall.Mount(resolver, "/etc/resolv.conf", "", syscall.MS_BIND, ""); !errors.Is(bound, os.ErrNotExist) {
		err = errors.Join(err, bound)
	}
	return err
}
