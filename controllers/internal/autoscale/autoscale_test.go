package autoscale

import (
	"slices"
	"testing"
	"time"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func TestSize(t *testing.T) {
	// load is that of the whole cluster in one 10 s step.
	type load struct {
		connections, rate  int64
		missing, restarted bool
	}
	idle, busy := load{}, load{connections: 450}
	for _, test := range []struct {
		name  string
		start int32
		loads []load
		want  []int32
	}{
		{"up after its window", 3, []load{busy, busy, busy}, []int32{3, 3, 5}},
		{"a spike", 3, []load{idle, idle, busy, busy, idle}, []int32{3, 3, 3, 3, 3}},
		{"by messages", 3, []load{idle, {rate: 3500}, {rate: 3500}, {rate: 3500}}, []int32{3, 3, 3, 4}},
		{"no further than the most", 3, []load{{connections: 1e15}, {connections: 1e15}, {connections: 1e15}}, []int32{3, 3, 8}},
		{"into the bounds at once", 1, []load{idle}, []int32{2}},
		{"down after its window", 5, []load{idle, idle, idle, idle, idle}, []int32{5, 5, 5, 5, 2}},
		{"down to the window's peak", 6, []load{idle, idle, busy, idle, idle}, []int32{6, 6, 6, 6, 5}},
		{"not down on missing data", 5, []load{idle, idle, {missing: true}, idle, idle, idle, idle}, []int32{5, 5, 5, 5, 5, 5, 2}},
		{"not down on a count that began anew", 5, []load{idle, {rate: 9}, {restarted: true}, idle, idle, idle, idle}, []int32{5, 5, 5, 5, 5, 5, 2}},
		{"up on partial data", 3, slices.Repeat([]load{{connections: 450, missing: true}}, 3), []int32{3, 3, 5}},
	} {
		t.Run(test.name, func(t *testing.T) {
			spec := &v1alpha1.Autoscaling{
				MinReplicas: 2, MaxReplicas: 8, TargetConnections: 100, TargetMessagesPerSecond: 1000, ScaleUpWindow: "20s", ScaleDownWindow: "30s",
			}
			var scaler Scaler
			var got []int32
			size, now, reading := test.start, time.Now(), Reading{}
			for _, next := range test.loads {
				now, reading.Connections, reading.Messages = now.Add(10*time.Second), next.connections, reading.Messages+10*next.rate
				if next.restarted {
					reading = Reading{Process: "second"}
				}
				size = scaler.Size(spec, size, Sample{At: now, Readings: []Reading{reading}, Complete: !next.missing})
				got = append(got, size)
			}
			if !slices.Equal(got, test.want) {
				t.Errorf("got %v, want %v", got, test.want)
			}
		})
	}
}

func TestTimeWithoutSamplesIsNotQuietTime(t *testing.T) {
	spec := &v1alpha1.Autoscaling{MinReplicas: 1, MaxReplicas: 8, TargetConnections: 100}
	var scaler Scaler
	for _, at := range []time.Time{time.Now(), time.Now().Add(time.Hour)} {
		if size := scaler.Size(spec, 5, Sample{At: at, Complete: true}); size != 5 {
			t.Errorf("got %d", size)
		}
	}
}
