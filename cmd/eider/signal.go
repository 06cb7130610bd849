package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// signals has nats-server's names for them.
var signals = map[string]syscall.Signal{
	"stop": syscall.SIGKILL, "quit": syscall.SIGINT, "term": syscall.SIGTERM,
	"reopen": syscall.SIGUSR1, "reload": syscall.SIGHUP, "ldm": syscall.SIGUSR2,
}

// sendSignal acts on NAME, NAME=PID or NAME=PID_FILE.
func sendSignal(request string) error {
	name, target, _ := strings.Cut(request, "=")
	signal, known := signals[name]
	if !known {
		return fmt.Errorf("--signal: %q is not one of stop, quit, term, reopen, reload and ldm", name)
	}
	pid, err := findProcess(target)
	if err == nil {
		err = syscall.Kill(pid, signal)
	}
	if err != nil {
		return fmt.Errorf("--signal %s: %w", request, err)
	}
	return nil
}

func findProcess(target string) (int, error) {
	if target == "" {
		switch pids := namesakes(); len(pids) {
		case 0:
			return 0, errors.New("no broker is running")
		case 1:
			target = pids[0]
		default:
			return 0, fmt.Errorf("several brokers are running; add =PID, with one of %s", strings.Join(pids, ", "))
		}
	}
	if _, err := strconv.Atoi(target); err != nil {
		content, err := os.ReadFile(target)
		if err != nil {
			return 0, err
		}
		target = strings.TrimSpace(string(content))
	}
	// Zero and below would signal whole groups of processes.
	if pid, err := strconv.Atoi(target); err == nil && pid > 0 {
		return pid, nil
	}
	return 0, errors.New("that is not a process id")
}

// namesakes returns the ids of the other processes that have this program's name.
func namesakes() (pids []string) {
	if own, err := os.ReadFile("/proc/self/comm"); err == nil {
		files, _ := filepath.Glob("/proc/[0-9]*/comm") // the pattern is valid
		for _, file := range files {
			if name, _ := os.ReadFile(file); string(name) == string(own) {
				pids = append(pids, filepath.Base(filepath.Dir(file)))
			}
		}
	} else {
		found, _ := exec.Command("pgrep", "-x", filepath.Base(os.Args[0])).Output() // it fails if there are none
		pids = strings.Fields(string(found))
	}
	return slices.DeleteFunc(pids, func(pid string) bool { return pid == strconv.Itoa(os.Getpid()) })
}
