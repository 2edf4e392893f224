package main

import (
	"fmt"
	"strings"
)

// svg draws a bar for each cell, on white so that it reads on a dark page too.
func (t table) svg() string {
	const width, left, barWidth, pitch, gap, top = 780, 200, 440, 15, 12, 56
	var b strings.Builder
	y := top
	for _, r := range t.rows {
		fmt.Fprintf(&b, `<text x="12" y="%d" font-weight="bold">%s</text>`+"\n", y+10, r.name)
		for i, c := range r.cells {
			if c.text == "" || t.tools[i] == blastName {
				continue
			}
			length, fill := barWidth*c.median/r.full, "#9aa5b1"
			if t.tools[i] == "passby" {
				fill = "#0b6bcb"
			}
			fmt.Fprintf(&b, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-6, y+10, t.tools[i])
			fmt.Fprintf(&b, `<rect x="%d" y="%d" width="%d" height="12" fill="#f0f2f5"/>`, left, y, barWidth)
			fmt.Fprintf(&b, `<rect x="%d" y="%d" width="%.1f" height="12" fill="%s"/>`, left, y, length, fill)
			fmt.Fprintf(&b, `<text x="%.1f" y="%d">%s</text>`+"\n", left+length+5, y+10, c.text)
			y += pitch
		}
		y += gap
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12" fill="#1f2933">
<rect width="%[1]d" height="%[2]d" fill="#fff"/>
<text x="12" y="22" font-size="15" font-weight="bold">Whole files at the slowest receiver, as a share of what the air allows</text>
<text x="12" y="40">Medians; longer is better. On ns-3 the limit is paced UDP. A wire has none, so its bars are scaled to the fastest.</text>
%[3]s</svg>
`, width, y, b.String())
}
