package observability

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// scrape returns the lines of a broker's /metrics. The broker has TLS and NSQ, without which some are absent.
func scrape(t *testing.T) []string {
	certificate := testkit.NewAuthority(t).IssueLoopback(t)
	options, err := broker.LoadConfig(testkit.WriteFile(t, "nats.conf", fmt.Sprintf(
		`listen: "127.0.0.1:-1", http: "127.0.0.1:-1", tls { cert_file: %q, key_file: %q }, store_dir: %q, nsq { listen: -1 }`,
		certificate.CertFile, certificate.KeyFile, t.TempDir())))
	testkit.Check(t, err)
	options.Logger = testkit.NewLog(t).Logger()
	b, err := broker.Start(options)
	testkit.Check(t, err)
	defer b.Shutdown()
	response, err := http.Get(b.HTTPURL() + "/metrics")
	testkit.Check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	testkit.Check(t, err)
	return strings.Split(string(text), "\n")
}

var (
	// notMetrics is ranges, lists of labels, and Grafana's label_values around a selector.
	notMetrics = regexp.MustCompile(`\[[^\]]*\]|\b(by|without|on|ignoring)\s*\([^)]*\)|^label_values|, \w+\)$`)
	// term is a name, followed by its matchers or, if it is a function, a parenthesis.
	term     = regexp.MustCompile(`\b([a-zA-Z_][\w:]*)\s*(\{[^}]*\}|\()?`)
	keywords = []string{"and", "or", "unless", "bool", "offset"}
	// matcher leaves out Grafana's variables, which select by the labels that Prometheus adds.
	matcher = regexp.MustCompile(`\w+="[^"$]*"`)
)

// unknownIn returns the selectors in a PromQL expression that match none of the series.
func unknownIn(expression string, series []string) (unknown []string) {
	for _, found := range term.FindAllStringSubmatch(notMetrics.ReplaceAllString(expression, ""), -1) {
		name, rest := found[1], found[2]
		selects := func(line string) bool {
			lacks := func(label string) bool { return !strings.Contains(line, label) }
			return (strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")) &&
				!slices.ContainsFunc(matcher.FindAllString(rest, -1), lacks)
		}
		if rest != "(" && !slices.Contains(keywords, name) && !slices.ContainsFunc(series, selects) {
			unknown = append(unknown, name+rest)
		}
	}
	return unknown
}

// expressionsIn returns the PromQL at any depth of a decoded file.
func expressionsIn(value any) (all []string) {
	switch value := value.(type) {
	case map[string]any:
		for key, field := range value {
			if text, ok := field.(string); ok && (key == "expr" || key == "query" && value["type"] == "query") {
				all = append(all, text)
			}
			all = append(all, expressionsIn(field)...)
		}
	case []any:
		for _, item := range value {
			all = append(all, expressionsIn(item)...)
		}
	}
	return all
}

func TestEveryMetricThatIsNamedExists(t *testing.T) {
	series := scrape(t)
	for _, file := range []string{"alerts.yaml", "dashboard.json"} {
		text, err := os.ReadFile(file)
		testkit.Check(t, err)
		var content any
		testkit.Check(t, yaml.Unmarshal(text, &content))
		expressions := expressionsIn(content)
		if len(expressions) == 0 {
			t.Errorf("%s has no expressions", file)
		}
		for _, expression := range expressions {
			if unknown := unknownIn(expression, series); unknown != nil {
				t.Errorf("%s: a broker has no %s, in %s", file, unknown, expression)
			} else if unknownIn(expression, nil) == nil {
				t.Errorf("%s: found no metric in %s", file, expression)
			}
		}
	}
}

func TestTheDashboardHasEveryNSQMetric(t *testing.T) {
	dashboard, err := os.ReadFile("dashboard.json")
	testkit.Check(t, err)
	names := regexp.MustCompile(`(?m)^eider_nsq_\w+`).FindAllString(strings.Join(scrape(t), "\n"), -1)
	if len(names) == 0 {
		t.Fatal("the broker has no NSQ metrics")
	}
	for _, name := range names {
		if !strings.Contains(string(dashboard), name+"{") {
			t.Errorf("no panel shows %s", name)
		}
	}
}

func TestAMetricThatDoesNotExistIsNoticed(t *testing.T) {
	series := scrape(t)
	for expression, want := range map[string]string{
		`eider_route > 0`: "eider_route",
		`sum by (job) (rate(eider_routes[5m])) or nats_routes`: "nats_routes",
		`eider_state{job="$job",state="asleep"}`:               `eider_state{job="$job",state="asleep"}`,
		`label_values(eider_mood, job)`:                        "eider_mood",
	} {
		if got := unknownIn(expression, series); !slices.Equal(got, []string{want}) {
			t.Errorf("%s: got %q, want %q", expression, got, want)
		}
	}
}
