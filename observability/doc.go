// Package observability has no code. Its test holds the Grafana dashboard and
// the Prometheus rules in this directory to the metrics of a real broker.
package observability
