package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// The figures of a stream's sample.
const (
	rateFigure = 0
	cpuFigure  = 1
)

type result struct {
	load    load
	samples map[serverKind][]sample
}

// median returns the median of one figure, or NaN for a server that did not run.
func (r result) median(kind serverKind, index int) float64 {
	var values []float64
	for _, s := range r.samples[kind] {
		values = append(values, s[index].value)
	}
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

// ratio is eider's figure divided by nats-server's.
func (r result) ratio(index int) float64 { return r.median(eider, index) / r.median(natsServer, index) }

func (r result) cell(kind serverKind, index int) string {
	return format(r.median(kind, index), r.samples[eider][0][index].unit)
}

// report returns the results as Markdown tables.
func report(results []result) string {
	var streams, others strings.Builder
	var logSum, coreLoads float64
	for _, r := range results {
		if r.load.section == figures {
			for i, f := range r.samples[eider][0] {
				row(&others, r.load.name+": "+f.name, r.cell(eider, i), r.cell(natsServer, i), format(r.ratio(i), "×"))
			}
			continue
		}
		row(&streams, r.load.name, r.cell(eider, rateFigure), r.cell(natsServer, rateFigure), format(r.ratio(rateFigure), "×"),
			r.cell(relay, rateFigure), r.cell(eider, cpuFigure), r.cell(natsServer, cpuFigure), format(r.ratio(cpuFigure), "×"))
		if r.load.section == core {
			logSum, coreLoads = logSum+math.Log(r.ratio(rateFigure)), coreLoads+1
		}
	}

	var text strings.Builder
	table(&text, streams.String(), "Load", "Eider", "nats-server", "Ratio", "Relay", "Eider CPU", "nats-server CPU", "CPU ratio")
	if mean := math.Exp(logSum / coreLoads); !math.IsNaN(mean) {
		fmt.Fprintf(&text, "\nGeometric mean of the first %.0f ratios: %s\n", coreLoads, format(mean, "×"))
	}
	table(&text, others.String(), "Measure", "Eider", "nats-server", "Ratio")
	return text.String()
}

func table(text *strings.Builder, rows string, headings ...string) {
	if rows != "" {
		text.WriteString("\n")
		row(text, headings...)
		text.WriteString("|---|" + strings.Repeat("--:|", len(headings)-1) + "\n" + rows)
	}
}

func row(text *strings.Builder, cells ...string) {
	text.WriteString("| " + strings.Join(cells, " | ") + " |\n")
}

// format gives a value three significant digits, in a fitting multiple of its unit.
func format(value float64, unit string) string {
	if math.IsNaN(value) {
		return ""
	}
	if unit == "×" {
		return fmt.Sprintf("%.2f×", value)
	}
	multiples := map[string][]string{"/s": {"/s", "k/s", "M/s"}, "ns": {"ns", "µs", "ms", "s"}, "B": {"B", "kB", "MB", "GB"}}[unit]
	for value >= 999.5 && len(multiples) > 1 {
		value, multiples = value/1000, multiples[1:]
	}
	return fmt.Sprintf("%.3g %s", value, multiples[0])
}
