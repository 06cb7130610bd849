package natsconf

import (
	"cmp"
	"fmt"
	"path"
	"slices"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/units"
	"github.com/eider-mq/eider/internal/subject"
)

// What spec.nsq adds to the brokers, and expects of the pod.
const (
	NSQPort     = 4150
	NSQHTTPPort = 4151

	StoreMount = "/var/lib/eider"
	// PodHostVariable holds the pod's DNS name.
	PodHostVariable = "POD_HOST"
)

const defaultVolumeSize = 10 << 30

// VolumeSize returns the bytes that each broker claims.
func VolumeSize(spec *v1alpha1.NSQ) int64 {
	return cmp.Or(units.Bytes(spec.Storage.Size), defaultVolumeSize)
}

func (r *renderer) nsq(spec *v1alpha1.NatsClusterSpec) block {
	nsq := spec.NSQ
	if nsq == nil {
		return nil
	}
	r.checkNSQ(nsq)
	// A new pod's name is slow to resolve, so it is given only where a certificate must match.
	advertise := variable(PodIPVariable)
	if spec.TLS != nil {
		advertise = PodHostVariable
	}
	return block{
		"store_dir": text(path.Join(StoreMount, "nsq")),
		"nsq": block{
			"listen": text(fmt.Sprintf(":%d", NSQPort)), "http": text(fmt.Sprintf(":%d", NSQHTTPPort)), "advertise": advertise,
			// The rest of the volume is for the journals, and for the file system itself.
			"max_store":    number(cmp.Or(units.Bytes(nsq.MaxStore), VolumeSize(nsq)/10*9)),
			"sync":         text(nsq.SyncInterval),
			"max_attempts": number(nsq.MaxAttempts),
			"account":      text(nsq.Account),
			"retire":       texts(r.Retiring),
			"bridge": listOf(nsq.Bridges, func(b v1alpha1.NSQBridge) value {
				return block{"subject": text(b.Subject), "topic": text(b.Topic)}
			}),
		},
	}
}

// checkNSQ refuses what the CRD lets through and the broker does not. It must come after auth.
func (r *renderer) checkNSQ(spec *v1alpha1.NSQ) {
	if spec.Account != "" && !slices.Contains(r.accounts, spec.Account) {
		r.fail(v1alpha1.ReasonInvalidSpec, "spec.nsq.account %s is not an account of spec.auth", spec.Account)
	}
	for i, bridge := range spec.Bridges {
		for _, earlier := range spec.Bridges[:i] {
			if earlier.Topic == bridge.Topic && subject.Overlap(earlier.Subject, bridge.Subject) {
				r.fail(v1alpha1.ReasonInvalidSpec, "the bridges of %q and %q overlap, and would store messages twice in %s", earlier.Subject, bridge.Subject, bridge.Topic)
			}
		}
	}
}
