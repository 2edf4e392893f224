package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/sweep"
)

// palette begins with Okabe and Ito's colors, which most people can tell apart. Twelve draw four strategies at three densities.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255},
	{136, 34, 85, 255}, {153, 153, 51, 255}, {51, 34, 136, 255}, {140, 81, 10, 255},
}

// A chart is a picture in the page. As an image, an SVG can run nothing.
type chart struct {
	Title string
	Image template.URL
}

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text, p.X.Tick.Marker, p.Y.Tick.Marker = x, y, roundTicks{}, roundTicks{}
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	p.X.Label.Padding, p.Y.Label.Padding = 2, 6
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{228}
	p.Add(grid)
	return p
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
type roundTicks struct{}

func (roundTicks) Ticks(least, most float64) (ticks []plot.Tick) {
	rough := (most - least) / 6
	step := math.Pow10(int(math.Floor(math.Log10(rough))))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= factor
		}
	}
	for n := math.Ceil(least / step); n*step <= most && len(ticks) < 10; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: humanize.Commaf(math.Round(n*step*1e6) / 1e6)})
	}
	return ticks
}

func render(title string, p *plot.Plot) (chart, error) {
	const width, height, margin = 340, 230, 10
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 0, -margin, 0, -margin/2))
	var svg bytes.Buffer
	_, err := canvas.WriteTo(&svg)
	// Arial and Helvetica have the widths that the layout assumed.
	portable := strings.ReplaceAll(svg.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,Helvetica,sans-serif")
	return chart{title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(portable)))}, err
}

// curveChart draws one curve of each point, within its confidence band.
func curveChart(kind curveKind, points []sweep.Row) (chart, error) {
	end := 0.0
	for _, point := range points {
		for _, r := range point.Results {
			end = max(end, r.Ran)
		}
	}
	perUnit, unit := 1.0, "seconds"
	if end > 5*3600 {
		perUnit, unit = 3600, "hours"
	}
	p := newPlot(unit, "%")
	for i, point := range points {
		var mean, upper, lower plotter.XYs
		for _, s := range meanCurve(kind, point.Results) {
			mean = append(mean, plotter.XY{X: s.t / perUnit, Y: 100 * s.mean})
			upper = append(upper, plotter.XY{X: s.t / perUnit, Y: 100 * min(s.mean+s.margin, 1)})
			lower = append(lower, plotter.XY{X: s.t / perUnit, Y: 100 * max(s.mean-s.margin, 0)})
		}
		slices.Reverse(lower)
		faint := palette[i]
		faint.A = uint8(min(120/len(points), 40))
		p.Add(&plotter.Polygon{XYs: []plotter.XYs{append(upper, lower...)}, Color: faint},
			&plotter.Line{XYs: mean, LineStyle: draw.LineStyle{Color: palette[i], Width: 1.5}})
	}
	p.Y.Min, p.Y.Max = 0, 100
	return render(kind.title, p)
}

// A series is the points that differ only along the chart's axis.
type series struct {
	label  string
	points []sweep.Row
}

// across groups the points by every axis but one: the axis with the most values, and among equals the last.
func across(s sweep.Summary) (axis sweep.Axis, all []series) {
	x := 0
	for i, a := range s.Axes {
		if len(a.Values) >= len(s.Axes[x].Values) {
			x = i
		}
	}
	// Lines suit a quantity better than a list of names.
	for i, a := range s.Axes {
		if !isQuantity(s.Axes[x]) && isQuantity(a) && len(s.Points)/len(a.Values) <= len(palette) {
			x = i
		}
	}
	others, index := slices.Delete(slices.Clone(s.Axes), x, x+1), map[string]int{}
	for _, point := range s.Points {
		label := sweep.Label(others, slices.Delete(slices.Clone(point.Cells), x, x+1))
		if _, known := index[label]; !known {
			index[label], all = len(all), append(all, series{label: label})
		}
		all[index[label]].points = append(all[index[label]].points, point)
	}
	return s.Axes[x], all
}

func isQuantity(a sweep.Axis) bool {
	return len(a.Values) > 1 && a.Key != "source" && a.Key != "trace" &&
		!slices.ContainsFunc(a.Values, func(v string) bool { return v == "" || v[0] < '0' || v[0] > '9' })
}

// measureChart draws a measure against an axis, whose values are evenly spaced.
func measureChart(m sweep.Measure, axis sweep.Axis, all []series) (c chart, drawn bool, err error) {
	scale, unit := scaleOf(m)
	p := newPlot(axis.Key, strings.Replace(unit, " s", "seconds", 1))
	for i, s := range all {
		line, shift := draw.LineStyle{Color: palette[i], Width: 1.2}, 0.06*(float64(i)-float64(len(all)-1)/2)
		var before *plotter.XY
		for n, point := range s.points {
			mean := m.In(point.Figures)
			if mean == nil {
				before = nil
				continue
			}
			at := plotter.XY{X: float64(n) + shift, Y: *mean * scale}
			if before != nil && isQuantity(axis) {
				p.Add(&plotter.Line{XYs: plotter.XYs{*before, at}, LineStyle: line})
			}
			if margin := m.In(point.CI95); margin != nil && *margin > 0 {
				bar := plotter.YErrors{{Low: min(*margin*scale, at.Y), High: *margin * scale}}
				p.Add(&plotter.YErrorBars{XYs: plotter.XYs{at}, YErrors: bar, LineStyle: line, CapWidth: 4})
			}
			p.Add(&plotter.Scatter{XYs: plotter.XYs{at}, GlyphStyle: draw.GlyphStyle{Color: palette[i], Radius: vg.Length(2.5), Shape: draw.CircleGlyph{}}})
			before, drawn = &at, true
		}
	}
	if !drawn {
		return c, false, nil
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = -0.4, float64(len(axis.Values))-0.6, names(axis.Values)
	p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max
	if p.Y.Max == 0 {
		p.Y.Max = 1
	}
	c, err = render(strings.ToUpper(m.Title[:1])+m.Title[1:], p)
	return c, true, err
}

// names labels as many of the values as fit.
func names(values []string) (ticks plot.ConstantTicks) {
	const most, room = 8, 56 // labels, and characters in all
	every := (len(values) + most - 1) / most
	fit := room / min(len(values), most)
	for i := 0; i < len(values); i += every {
		label := []rune(progress.Printable(values[i]))
		if len(label) > fit { // paths differ at their end
			label = append([]rune("…"), label[len(label)-fit+1:]...)
		}
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: string(label)})
	}
	return ticks
}
