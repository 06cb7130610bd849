package controllers

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"sigs.k8s.io/yaml"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestPromisesAreKept(t *testing.T) {
	f := fixture{TB: t}
	testkit.ExpectPromises(t, "testdata/promises.txt", slices.Concat(f.crdFields(), f.chartValues(), f.reasons(), f.metrics()))
}

// The CRD's fields need no such test, since their reference is generated.
func TestPromisesAreDocumented(t *testing.T) {
	f := fixture{TB: t}
	page := f.file("../docs/kubernetes.md")
	for _, line := range slices.Concat(f.chartValues(), f.reasons(), f.metrics()) {
		if name := strings.Fields(line)[1]; !regexp.MustCompile("`" + regexp.QuoteMeta(name) + "[`.]").MatchString(page) {
			t.Errorf("docs/kubernetes.md lacks %s", line)
		}
	}
}

func TestTheOperatorsPodsHaveTheLabelThatNetworkPoliciesAdmit(t *testing.T) {
	for _, path := range []string{"../charts/eider-operator/templates/_helpers.tpl", "../config/manager/deployment.yaml"} {
		if !strings.Contains(fixture{TB: t}.file(path), "app.kubernetes.io/name: "+children.Manager+"\n") {
			t.Errorf("%s lacks it", path)
		}
	}
}

func (f fixture) file(path string) string {
	f.Helper()
	content, err := os.ReadFile(path)
	f.must(err)
	return string(content)
}

// jsonSchema is as much of a CRD's or a chart's schema as a user's input depends on.
type jsonSchema struct {
	Type, Default  any
	Ref            string `json:"$ref"`
	Enum, Required []string
	IntOrString    bool `json:"x-kubernetes-int-or-string"`
	Items          *jsonSchema
	Properties     map[string]*jsonSchema
}

// kubernetesField matches those whose insides are Kubernetes's to promise.
var kubernetesField = regexp.MustCompile(`\.(scheduling\.\w+|networkPolicy\.\w+|conditions)$`)

// fields describes each field under s in a line.
func (s *jsonSchema) fields(prefix string) (lines []string) {
	for name, field := range s.Properties {
		line := prefix + name
		path := line
		if field.Items != nil {
			line, field = line+" list of", field.Items
		}
		switch {
		case len(field.Enum) > 0:
			line += " " + strings.Join(field.Enum, "|")
		case field.IntOrString:
			line += " int-or-string"
		case field.Ref != "":
			line += " " + field.Ref
		default:
			line += fmt.Sprint(" ", field.Type)
		}
		if slices.Contains(s.Required, name) {
			line += " required"
		}
		if field.Default != nil && field.Type != "object" {
			line += fmt.Sprint(" default=", field.Default)
		}
		if lines = append(lines, line); !kubernetesField.MatchString(path) {
			lines = append(lines, field.fields(path+".")...)
		}
	}
	return lines
}

func (f fixture) crdFields() (lines []string) {
	var crd struct {
		Spec struct {
			Versions []struct {
				Name   string
				Schema struct{ OpenAPIV3Schema jsonSchema }
			}
		}
	}
	f.must(yaml.Unmarshal([]byte(f.file("../config/crd/nats.eider.io_natsclusters.yaml")), &crd))
	for _, version := range crd.Spec.Versions {
		lines = append(lines, version.Schema.OpenAPIV3Schema.fields(version.Name+" ")...)
	}
	return lines
}

func (f fixture) chartValues() (lines []string) {
	for _, chart := range []string{"eider-operator", "eider-cluster"} {
		var schema jsonSchema
		// The schema false refuses a value, which so is no promise.
		text := regexp.MustCompile(`"\w+": false,`).ReplaceAllString(f.file("../charts/"+chart+"/values.schema.json"), "")
		f.must(yaml.Unmarshal([]byte(text), &schema))
		lines = append(lines, schema.fields(chart+" ")...)
	}
	return lines
}

func (f fixture) reasons() (lines []string) {
	for _, match := range regexp.MustCompile(`(Condition|Reason)\w+ = "(\w+)"`).FindAllStringSubmatch(f.file("../api/v1alpha1/conditions.go"), -1) {
		lines = append(lines, strings.ToLower(match[1])+" "+match[2])
	}
	return lines
}

func (f fixture) metrics() (lines []string) {
	collector, registry := newOperatorMetrics(), prometheus.NewRegistry()
	collector.observe(&v1alpha1.NatsCluster{}, &v1alpha1.NatsClusterStatus{}, phaseReady)
	f.must(registry.Register(collector))
	families, err := registry.Gather()
	f.must(err)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			line := fmt.Sprint("metric ", family.GetName(), " ", family.GetType())
			for _, label := range series.GetLabel() {
				line += " " + label.GetName() + "=" + label.GetValue()
			}
			lines = append(lines, line)
		}
	}
	return lines
}
