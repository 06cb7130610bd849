package controllers

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// BenchmarkClusters makes many clusters at once. Run each size in a process of its own, with -benchtime 1x.
// The time to Ready includes that of making their pods here, and the heap is that of this whole process.
func BenchmarkClusters(b *testing.B) {
	for _, count := range []int{20, 200} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			fixtures, clusters := make([]fixture, count), make([]*v1alpha1.NatsCluster, count)
			for i := range fixtures {
				fixtures[i] = newNamespace(b)
			}
			idle, started := liveHeap(), time.Now()
			for i, f := range fixtures {
				clusters[i] = f.createCluster("")
			}
			for _, f := range fixtures {
				f.statefulSet()
			}
			b.ReportMetric(time.Since(started).Seconds(), "s-to-children")
			for _, f := range fixtures {
				f.runPods()
			}
			for i, f := range fixtures {
				f.awaitReason(clusters[i], v1alpha1.ReasonBrokersReady)
			}
			b.ReportMetric(time.Since(started).Seconds(), "s-to-Ready")
			b.ReportMetric(idle, "MiB-idle")
			b.ReportMetric(liveHeap(), "MiB-live")
		})
	}
}

func liveHeap() (mebibytes float64) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / (1 << 20)
}
