// Package memory finds out how much memory the process may use.
package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
)

// assumed is the limit where neither the machine nor a container states one.
const assumed = 8 << 30

// Limit returns the least of the container's limit, the machine's memory and GOMEMLIMIT.
func Limit() int64 {
	return min(SystemLimit(), debug.SetMemoryLimit(-1))
}

// SystemLimit returns the lesser of the container's limit and the machine's memory.
func SystemLimit() int64 { return systemLimit(os.DirFS("/")) }

func systemLimit(root fs.FS) int64 {
	limit := min(machineMemory(root), cgroupLimit(root))
	if limit == math.MaxInt64 {
		return assumed
	}
	return limit
}

func machineMemory(root fs.FS) int64 {
	for line := range strings.Lines(read(root, "proc/meminfo")) {
		if fields := strings.Fields(line); len(fields) == 3 && fields[0] == "MemTotal:" {
			if kib, err := strconv.ParseInt(fields[1], 10, 64); err == nil {
				return kib << 10
			}
		}
	}
	return math.MaxInt64
}

// cgroupLimit returns the least limit of the process's cgroup and those above
// it. A container may see its own cgroup at the top of the mount, whatever the
// path says, and walking up finds that too.
func cgroupLimit(root fs.FS) int64 {
	limit := int64(math.MaxInt64)
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 {
			continue
		}
		mount, file := "sys/fs/cgroup", "memory.max"
		if fields[1] != "" {
			if !slices.Contains(strings.Split(fields[1], ","), "memory") {
				continue
			}
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		}
		for dir := path.Join("/", fields[2]); ; dir = path.Dir(dir) {
			text := strings.TrimSpace(read(root, path.Join(mount, dir, file)))
			if bytes, err := strconv.ParseInt(text, 10, 64); err == nil && bytes > 0 {
				limit = min(limit, bytes)
			}
			if dir == "/" {
				break
			}
		}
	}
	return limit
}

// read returns nothing for a file that this system lacks.
func read(root fs.FS, name string) string {
	content, _ := fs.ReadFile(root, name)
	return string(content)
}
