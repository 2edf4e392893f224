package trace

// A Format is a kind of trace file.
type Format string

// Options settle what a file leaves open. All are as people type them, and an
// empty one is taken from the file's content.
type Options struct {
	Format Format `yaml:"format,omitempty" json:"format,omitempty"`
	// Columns names a table's columns, such as "a,b,start,duration"; "-" skips one.
	Columns string `yaml:"columns,omitempty" json:"columns,omitempty"`
	// TimeUnit is s, ms, us, ns, min or h.
	TimeUnit string `yaml:"time_unit,omitempty" json:"time_unit,omitempty"`
	// Coordinates is m, km, ft or degrees.
	Coordinates string `yaml:"coordinates,omitempty" json:"coordinates,omitempty"`
	// Padding is how long a contact of no length is taken to last, such as "15s".
	Padding string `yaml:"padding,omitempty" json:"padding,omitempty"`
	// Resolution is the time that one "t i j" row stands for, such as "20s".
	Resolution string `yaml:"resolution,omitempty" json:"resolution,omitempty"`
	// Encoding names the character set of a file that is not Unicode, such as "windows-1252".
	Encoding string `yaml:"encoding,omitempty" json:"encoding,omitempty"`
}
