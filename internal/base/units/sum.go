package units

import "math"

// Sum adds two sizes, and stops at the largest int64. Enough signed sizes of 16 TiB would pass it.
func Sum(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }
