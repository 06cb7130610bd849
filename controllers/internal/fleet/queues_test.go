package fleet

import "testing"

func TestABrokerStaysForItsMessages(t *testing.T) {
	for _, test := range []struct {
		words         string
		volumes       int32
		retired, want bool
	}{
		{"n n n", 0, false, true},
		{"n n n", 3, true, false},
		{"n n nu", 3, false, true},
		{"n n -", 3, false, true},
		{"n n nu", 2, false, false},
	} {
		f := sketch(3, test.words)
		if test.retired {
			f.Brokers[2].Report.Queues.Retired = true
		}
		if got := f.LastHoldsMessages(f.Volumes(test.volumes)); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}
