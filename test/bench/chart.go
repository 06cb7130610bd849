package main

import (
	"fmt"
	"html"
	"slices"
	"strings"
)

// chart draws each stream's throughput as a multiple of nats-server's.
func chart(results []result) string {
	const width, labels, bars, top, rowHeight = 760, 220, 400, 56, 26
	results = slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.load.section == figures })
	largest := 1.0
	for _, r := range results {
		largest = max(largest, r.ratio(rateFigure))
	}
	unit, bottom := bars/largest, top+len(results)*rowHeight

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="28" font-size="16" font-weight="bold">Eider's deliveries a second, as a multiple of nats-server's</text>
`, width, bottom+32)
	for i, r := range results {
		y, ratio := top+i*rowHeight, r.ratio(rateFigure)
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>
<rect x="%d" y="%d" width="%.1f" height="18" fill="#2a7f9e"/>
<text x="%.1f" y="%d">%.1f× (%s)</text>
`, labels-8, y+14, html.EscapeString(r.load.name), labels, y, ratio*unit, labels+ratio*unit+6, y+14, ratio, r.cell(eider, rateFigure))
	}
	fmt.Fprintf(&svg, `<path d="M%.1f %dV%d" stroke="#d1560f" stroke-width="2"/>
<text x="%.1[1]f" y="%[4]d" text-anchor="middle" fill="#d1560f">nats-server</text>
</svg>
`, labels+unit, top-6, bottom, bottom+18)
	return svg.String()
}
