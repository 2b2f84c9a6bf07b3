package main

import (
	"fmt"
	"math"
	"strings"
)

// Both axes are logarithmic, and given here as powers of ten. Values beyond them lie on the edge.
const (
	firstSecond, lastSecond   = -2, 2
	firstPercent, lastPercent = -3, 2

	panelWidth, panelHeight = 340.0, 260.0
	marginLeft, marginTop   = 80.0, 36.0
)

// colours stay apart for colour-blind readers (the palette of Okabe and Ito).
var colours = []string{"#0072b2", "#56b4e9", "#000000", "#d55e00", "#009e73", "#cc79a7"}

// chart draws, as SVG, the mean gaps against the mean time for the entrants that take every problem.
func (r race) chart(heats []heat) []byte {
	var svg strings.Builder
	width, height := 2*(marginLeft+panelWidth)+20, marginTop+panelHeight+76
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g" font-family="sans-serif" font-size="12">
<title>Gap against time, mean of %d problems</title>
<rect width="100%%" height="100%%" fill="white"/>
`, width, height, len(heats))
	var drawn []entrant
	for _, e := range r.entrants {
		if e.takes == nil {
			drawn = append(drawn, e)
		}
	}
	for k, panel := range []struct {
		title string
		value func(summary) float64
	}{
		{"Proven gap", func(s summary) float64 { return s.gap }},
		{"Above the best found", func(s summary) float64 { return s.excess }},
	} {
		fmt.Fprintf(&svg, "<g transform=\"translate(%g %g)\">\n", marginLeft+float64(k)*(marginLeft+panelWidth), marginTop)
		drawAxes(&svg, fmt.Sprintf("%s, mean of %d problems", panel.title, len(heats)))
		for c, e := range drawn {
			var points []string
			for limit := range r.limitsOf(e) {
				s := summarize(heats, e, limit)
				x, y := chartX(math.Log10(s.took.Seconds())), chartY(math.Log10(100*panel.value(s)))
				points = append(points, fmt.Sprintf("%.1f,%.1f", x, y))
				fmt.Fprintf(&svg, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\" fill=%q/>\n", x, y, colours[c])
			}
			fmt.Fprintf(&svg, "<polyline points=%q fill=\"none\" stroke=%q stroke-width=\"2\"/>\n", strings.Join(points, " "), colours[c])
		}
		svg.WriteString("</g>\n")
	}
	for c, e := range drawn {
		x, y := width/2+120*(float64(c)-float64(len(drawn))/2)+20, height-16
		fmt.Fprintf(&svg, "<circle cx=\"%g\" cy=\"%g\" r=\"5\" fill=%q/><text x=\"%g\" y=\"%g\">%s</text>\n", x, y, colours[c], x+10, y+4, e.name)
	}
	svg.WriteString("</svg>\n")
	return []byte(svg.String())
}

func drawAxes(svg *strings.Builder, title string) {
	fmt.Fprintf(svg, "<text y=\"-14\" font-weight=\"bold\">%s</text>\n", title)
	for power := firstSecond; power <= lastSecond; power++ {
		fmt.Fprintf(svg, "<path d=\"M%[1]g 0V%[2]g\" stroke=\"#ddd\"/><text x=\"%[1]g\" y=\"%[3]g\" text-anchor=\"middle\">%[4]g</text>\n",
			chartX(float64(power)), panelHeight, panelHeight+18, math.Pow10(power))
	}
	for power := firstPercent; power <= lastPercent; power++ {
		label := fmt.Sprintf("%g%%", math.Pow10(power))
		if power == firstPercent {
			label = "≤" + label
		}
		y := chartY(float64(power))
		fmt.Fprintf(svg, "<path d=\"M0 %gH%g\" stroke=\"#ddd\"/><text x=\"-6\" y=\"%g\" text-anchor=\"end\">%s</text>\n", y, panelWidth, y+4, label)
	}
	fmt.Fprintf(svg, "<text x=\"%g\" y=\"%g\" text-anchor=\"middle\">seconds for the whole command</text>\n", panelWidth/2, panelHeight+36)
}

func chartX(power float64) float64 { return panelWidth * share(power, firstSecond, lastSecond) }
func chartY(power float64) float64 {
	return panelHeight * (1 - share(power, firstPercent, lastPercent))
}

func share(value, low, high float64) float64 {
	return math.Round(1e3*(min(max(value, low), high)-low)/(high-low)) / 1e3
}
