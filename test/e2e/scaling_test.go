//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/test/internal/traffic"
)

func (c cluster) deleteAtEnd(t *testing.T) {
	t.Cleanup(func() {
		if !t.Failed() { // a failed one is left for describeOnFailure
			kubectl(t, "delete", c.resource())
		}
	})
}

func testAutoscaling(t *testing.T) {
	const elastic cluster = "elastic"
	const crowd = 200
	elastic.apply(t, small+", autoscaling: {maxReplicas: 6, targetConnections: 50, scaleUpWindow: 3s, scaleDownWindow: 6s}")
	elastic.deleteAtEnd(t)
	elastic.awaitReady(t, 3)
	before, address := elastic.incarnations(t), elastic.address(t)

	elastic.withoutLoss(t, func(running *traffic.Traffic) {
		started, total := time.Now(), crowd+len(running.Conns())
		clients := make([]*nats.Conn, crowd)
		for i := range clients {
			clients[i] = connect(t, address, nats.Name(fmt.Sprint("crowd-", i)))
		}
		elastic.awaitReady(t, 5)
		t.Logf("5 brokers after %.0f s", time.Since(started).Seconds())

		var counts []int
		eventually(t, func() error {
			counts = nil
			sum := 0
			for _, pod := range elastic.pods(t) {
				counts = append(counts, readVarz(t, pod).Connections)
				sum += counts[len(counts)-1]
			}
			if mean := total / 5; sum != total || slices.Min(counts) < mean*8/10 || slices.Max(counts) > mean*12/10 {
				return fmt.Errorf("the brokers have %v clients", counts)
			}
			return nil
		})
		t.Logf("clients spread as %v after %.0f s", counts, time.Since(started).Seconds())

		started = time.Now()
		for _, client := range clients {
			client.Close()
		}
		elastic.awaitReady(t, 3)
		t.Logf("3 brokers %.0f s after the load ended", time.Since(started).Seconds())
	})
	elastic.expectUntouched(t, before)
	if generation := elastic.get(t).Generation; generation != 1 {
		t.Errorf("the spec was written %d times", generation)
	}
}

func testHPA(t *testing.T) {
	const driven cluster = "driven"
	driven.apply(t, small)
	driven.deleteAtEnd(t)
	driven.awaitReady(t, 3)
	apply(t, `
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: %[1]s}
spec:
  scaleTargetRef: {apiVersion: nats.eider.io/v1alpha1, kind: NatsCluster, name: %[1]s}
  minReplicas: 3
  maxReplicas: 5
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: AverageValue, averageValue: 20m}}
  behavior:
    scaleDown: {stabilizationWindowSeconds: 0}
`, driven)
	runAtEnd(t, "kubectl", "delete", "horizontalpodautoscaler", string(driven))

	// The numbered traffic is the load. An idle broker uses under half of the target.
	started := time.Now()
	driven.withoutLoss(t, func(*traffic.Traffic) { driven.awaitReady(t, 5) })
	t.Logf("5 brokers after %.0f s", time.Since(started).Seconds())
	started = time.Now()
	driven.awaitReady(t, 3)
	t.Logf("3 brokers %.0f s after the load ended", time.Since(started).Seconds())
	if replicas := driven.get(t).Spec.Replicas; replicas != 3 {
		t.Errorf("spec.replicas is %d", replicas)
	}
}
