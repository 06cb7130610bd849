// Package e2e tests the chart, the operator and the broker together, with real pods. `make e2e` runs it.
package e2e
