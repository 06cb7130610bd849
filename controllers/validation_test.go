package controllers

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"
)

// submit sends a manifest as kubectl would, without storing it.
func (f fixture) submit(manifest []byte) error {
	object := &unstructured.Unstructured{}
	f.must(yaml.Unmarshal(manifest, object))
	object.SetNamespace(f.namespace)
	return admin.Create(f.Context(), object, client.DryRunAll, client.FieldValidation("Strict"))
}

func TestValidation(t *testing.T) {
	f := newFixture(t)
	for _, test := range []struct{ name, spec, refusal string }{
		{"a", "{}", ""},
		{strings.Repeat("a", 52), "{}", ""},
		{strings.Repeat("a", 53), "{}", "at most 52"},
		{"a.b", "{}", "only lower-case letters"},
		{"1a", "{}", "start with a letter"},
		{"a-headless", "{}", "must not end in -headless"},
		{"a", "{replicas: 0}", "spec.replicas"},
		{"a", "{image: 'eider:1 '}", "spec.image"},
		{"a", "{imagePullPolicy: Sometimes}", "spec.imagePullPolicy"},
		{"a", "{resources: {requests: {cpu: 1, memory: 1.5Gi}}}", ""},
		{"a", "{resources: {requests: {cpu: '1e1.5'}}}", "must be a quantity"},
		{"a", "{resources: {limits: {cpu: '1e1.5'}}}", "must be a quantity"},
		{"a", "{resources: {claims: []}}", "unknown field"},
	} {
		const format = "{apiVersion: nats.eider.io/v1alpha1, kind: NatsCluster, metadata: {name: %q}, spec: %s}"
		err := f.submit(fmt.Appendf(nil, format, test.name, test.spec))
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s with %s: got %v, want refusal %q", test.name, test.spec, err, test.refusal)
		}
	}
}

func TestSamplesAreAccepted(t *testing.T) {
	f := newFixture(t)
	samples, err := filepath.Glob("../config/samples/*.yaml")
	if err != nil || len(samples) == 0 {
		t.Fatalf("found no samples: %v", err)
	}
	for _, sample := range samples {
		manifest, err := os.ReadFile(sample)
		f.must(err)
		if err := f.submit(manifest); err != nil {
			t.Errorf("%s: %v", sample, err)
		}
	}
}
