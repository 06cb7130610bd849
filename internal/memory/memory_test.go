package memory

import (
	"testing"
	"testing/fstest"
)

func TestSystemLimit(t *testing.T) {
	const machine = "MemTotal:       1000 kB\nMemFree: 1 kB\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"nothing known": {nil, assumed},
		"no container":  {map[string]string{"proc/meminfo": machine, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 1024000},
		"cgroup v2":     {map[string]string{"proc/meminfo": machine, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "5000\n"}, 5000},
		"a parent's limit": {map[string]string{
			"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "max\n", "sys/fs/cgroup/a/memory.max": "7000\n",
		}, 7000},
		"cgroup v1, mounted at the container": {map[string]string{
			"proc/self/cgroup": "5:cpu:/x\n4:memory:/kubepods/pod1\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "6000\n",
		}, 6000},
	} {
		root := fstest.MapFS{}
		for path, content := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := systemLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
