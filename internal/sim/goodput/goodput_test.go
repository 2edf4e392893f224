package goodput

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestOfIsEquation4(t *testing.T) {
	rng, capacities := rand.New(rand.NewPCG(1, 1)), make([]float64, 200)
	for i := range capacities {
		capacities[i] = math.Round(rng.ExpFloat64() * 50_000)
	}
	ccdf := func(p float64) (share float64) {
		for _, c := range capacities {
			if c >= p {
				share += 1 / float64(len(capacities))
			}
		}
		return share
	}
	const h = 56
	for _, x := range []float64{64, 5000, 100_000, 4 << 20} {
		want := 0.0
		for i := 1.0; ccdf(i*(h+x)) > 0; i++ {
			want += x * ccdf(i*(h+x))
		}
		if got := evaluate(capacities, int(x), Fixed(h)); math.Abs(got.PerContact-want) > 1e-6 || math.Abs(got.Useful-ccdf(h+x)) > 1e-9 {
			t.Errorf("g(%g) is %+v, want %g", x, got, want)
		}
	}
}

func TestCompare(t *testing.T) {
	// 10,000 bytes hold nine pieces of 1,024+56, four of 2,048+56, and 17 of 512+56.
	for _, c := range []struct {
		capacity          float64
		fileSize          int64
		best, recommended int
	}{{10_000, 0, 1024, 1024}, {1e8, 0, 65536, 2 << 20}, {1e8, 3000, 4096, 4096}, {10_000, 8192 << 22, 8192, 8192}} {
		choices, best, recommended := Compare([]float64{c.capacity}, Fixed(56), c.fileSize)
		if choices[best].ChunkSize != c.best || choices[recommended].ChunkSize != c.recommended {
			t.Errorf("%+v gives %d and %d", c, choices[best].ChunkSize, choices[recommended].ChunkSize)
		}
	}
}
