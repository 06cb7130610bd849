package controllers

import (
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/autoscale"
)

// memory is what one reconcile of a cluster leaves for the next. Losing it costs only a few requests and some waiting.
// It needs no lock, since the reconciles of one cluster never overlap.
type memory struct {
	uid     types.UID
	secrets map[string]*corev1.Secret
	applied map[childKey]appliedChild

	scaler autoscale.Scaler
	// autoscaled is its last choice, or 0.
	autoscaled int32

	podsMissingSince time.Time
	// reasonSince is when the status took on its present reason.
	reasonSince time.Time
	podMonitor  struct {
		generation int64
		checked    time.Time
	}
}

type memories struct {
	mu        sync.Mutex
	byCluster map[types.NamespacedName]*memory
}

func (m *memories) of(cluster *v1alpha1.NatsCluster) *memory {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := types.NamespacedName{Namespace: cluster.Namespace, Name: cluster.Name}
	if m.byCluster == nil {
		m.byCluster = map[types.NamespacedName]*memory{}
	}
	if known := m.byCluster[key]; known == nil || known.uid != cluster.UID {
		m.byCluster[key] = &memory{
			uid: cluster.UID, secrets: map[string]*corev1.Secret{}, applied: map[childKey]appliedChild{}, reasonSince: time.Now(),
		}
	}
	return m.byCluster[key]
}

func (m *memories) forget(key types.NamespacedName) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.byCluster, key)
}
