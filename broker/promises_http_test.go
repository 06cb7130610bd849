package broker_test

import (
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/broker/internal/system"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestPromisedRoutes(t *testing.T) {
	b := startNSQ(t, "", "prof_port: -1")
	_, profiler, _ := strings.Cut(b.log.String(), `pprof" address=`)
	ports := map[string]string{"monitor": b.HTTPURL(), "nsq": "http://" + b.web, "pprof": "http://" + strings.Fields(profiler)[0]}
	for _, line := range testkit.Promises(t, "testdata/promises/routes.txt") {
		fields := strings.Fields(line)
		port, method, path := fields[0], fields[1], fields[2]
		if status, _ := fetch(t, method, ports[port]+path); status == http.StatusNotFound || status == http.StatusMethodNotAllowed {
			t.Errorf("users rely on %s, which gave %d", line, status)
		}
	}
}

func TestPromisedMetrics(t *testing.T) {
	// Some are there only with TLS or NSQ.
	certificate := testkit.NewAuthority(t).IssueLoopback(t)
	b := startNSQ(t, "", fmt.Sprintf("tls { cert_file: %q, key_file: %q }", certificate.CertFile, certificate.KeyFile))
	_, text := fetch(t, http.MethodGet, b.HTTPURL()+"/metrics")

	var got []string
	for _, series := range regexp.MustCompile(`(?m)^(eider_\w+)(\{.*\})? `).FindAllStringSubmatch(text, -1) {
		name, labels := series[1], regexp.MustCompile(`version=".*"`).ReplaceAllString(series[2], "version")
		got = append(got, name+labels+" "+regexp.MustCompile(`# TYPE ` + name + ` (\w+)`).FindStringSubmatch(text)[1])
	}
	testkit.ExpectPromises(t, "testdata/promises/metrics.txt", got)

	problems, err := promlint.New(strings.NewReader(text)).Lint()
	testkit.Check(t, err)
	for _, problem := range problems {
		if strings.HasPrefix(problem.Metric, "eider_") {
			t.Errorf("%s: %s", problem.Metric, problem.Text)
		}
	}
}

func TestPromisedJSONFields(t *testing.T) {
	var got []string
	for path, shape := range map[string]reflect.Type{
		"/varz ": reflect.TypeFor[report.Varz](), "/connz ": reflect.TypeFor[report.Connz](), "/routez ": reflect.TypeFor[report.Routez](),
		"/subsz ": reflect.TypeFor[report.Subsz](), "/accstatz ": reflect.TypeFor[report.Accstatz](), "/accountz ": reflect.TypeFor[report.Accountz](),
		"/healthz ": reflect.TypeFor[report.Health](), "/clusterz ": reflect.TypeFor[system.Cluster](),
	} {
		got = append(got, describeJSON(path, shape)...)
	}
	testkit.ExpectPromises(t, "testdata/promises/json.txt", got)
}

// describeJSON returns the path and the kind of each value that a type encodes.
func describeJSON(path string, shape reflect.Type) (lines []string) {
	switch kind := shape.Kind(); {
	case shape == reflect.TypeFor[time.Time]():
		return []string{path + " time"}
	case shape == reflect.TypeFor[*report.Varz](), shape == reflect.TypeFor[report.Route]() && !strings.HasPrefix(path, "/routez"):
		return []string{path + " as in its own report"}
	case kind == reflect.Pointer:
		return describeJSON(path, shape.Elem())
	case kind == reflect.Slice:
		return describeJSON(path+"[]", shape.Elem())
	case kind == reflect.Map:
		return describeJSON(path+".*", shape.Elem())
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return []string{path + " integer"}
	case kind != reflect.Struct:
		return []string{path + " " + kind.String()}
	}
	for _, field := range reflect.VisibleFields(shape) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); field.IsExported() && !field.Anonymous {
			lines = append(lines, describeJSON(path+"."+name, field.Type)...)
		}
	}
	return lines
}
