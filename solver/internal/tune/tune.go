package tune

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

var values = map[string]float64{}
var Debug = os.Getenv("DBG") != ""

func init() {
	for _, kv := range strings.Split(os.Getenv("TUNE"), ",") {
		if k, v, ok := strings.Cut(kv, "="); ok {
			values[k], _ = strconv.ParseFloat(v, 64)
		}
	}
}
func Get(name string, d float64) float64 {
	if v, ok := values[name]; ok {
		return v
	}
	return d
}
func Log(f string, a ...any) {
	if Debug {
		fmt.Fprintf(os.Stderr, f+"\n", a...)
	}
}
