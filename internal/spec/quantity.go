package spec

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// quantityForm is the schema's pattern. It keeps out the exponents on which parsing stalls.
var quantityForm = regexp.MustCompile(`^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$`)

const longestQuantity = 32

// parseQuantity reads an amount of a resource. Its error goes on from the name of the field.
func parseQuantity(text v1alpha1.Quantity) (resource.Quantity, error) {
	if len(text) <= longestQuantity && quantityForm.MatchString(string(text)) {
		// Parsing caps a quantity with a binary suffix, and says nothing of it.
		if q, err := resource.ParseQuantity(string(text)); err == nil && (q.Format != resource.BinarySI || q.CmpInt64(math.MaxInt64) < 0) {
			return q, nil
		}
	}
	return resource.Quantity{}, fmt.Errorf("is %s; write a quantity of 0 or more, such as 2, 500m or 4Gi", diagnose.Quote(string(text)))
}

// nanoDigits is the precision of a quantity: it is a whole number of billionths.
const nanoDigits = 9

func nanos(q resource.Quantity) *big.Int {
	q = q.DeepCopy() // Rounding and AsDec both write to it.
	q.RoundUp(resource.Nano)
	decimal := q.AsDec()
	n := big.NewInt(nanoDigits - int64(decimal.Scale()))
	return n.Mul(n.Exp(big.NewInt(10), n, nil), decimal.UnscaledBig())
}

// unit is what the solver counts one resource in: the greatest common divisor of its quantities,
// so that every amount is a whole number and none is rounded.
type unit struct {
	nanos big.Int
	// binary says that the problem writes the resource with suffixes such as Mi.
	binary bool
}

// admit makes the unit divide q, and returns q in billionths.
func (u *unit) admit(q resource.Quantity) *big.Int {
	n := nanos(q)
	u.nanos.GCD(nil, nil, &u.nanos, n)
	u.binary = u.binary || q.Format == resource.BinarySI
	return n
}

// count returns admitted billionths in the unit, or MaxInt64 if they are more than that.
func (u *unit) count(n *big.Int) int64 {
	if n.Sign() == 0 {
		return 0
	}
	if n.Quo(n, &u.nanos); !n.IsInt64() {
		return math.MaxInt64
	}
	return n.Int64()
}

// exact writes an amount as Kubernetes would.
func (u *unit) exact(amount int64) string {
	var q resource.Quantity
	q.Add(resource.MustParse(new(big.Int).Mul(big.NewInt(amount), &u.nanos).String() + "n")) // A parsed quantity would remember its text.
	if u.binary {
		q.Format = resource.BinarySI
	}
	return q.String()
}

// rounded writes an amount to four figures, with the suffix that suits its size.
func (u *unit) rounded(amount float64) string {
	x, _ := u.nanos.Float64()
	x = x * amount / 1e9
	suffix := ""
	scale := func(step float64, suffixes ...string) {
		for _, next := range suffixes {
			if x >= step {
				x, suffix = x/step, next
			}
		}
	}
	switch {
	case x > 0 && x < 1:
		x, suffix = x*1e3, "m"
	case u.binary:
		scale(1024, "Ki", "Mi", "Gi", "Ti", "Pi", "Ei")
	case x >= 1e6:
		scale(1000, "k", "M", "G", "T", "P", "E")
	}
	if x >= 1000 {
		return strconv.FormatFloat(x, 'f', 0, 64) + suffix
	}
	return strconv.FormatFloat(x, 'g', 4, 64) + suffix
}

// contrast writes two amounts so that they are easy to compare, and never look equal if they are not.
func (u *unit) contrast(a, b int64) (string, string) {
	if first, second := u.rounded(float64(a)), u.rounded(float64(b)); first != second {
		return first, second
	}
	return u.exact(a), u.exact(b)
}

// word shows a name in a sentence: bare if it is plain, and else in quotes.
func word(name string) string {
	quoted := diagnose.Quote(name)
	if len(quoted) != len(name)+2 || name == "" || strings.ContainsAny(name, " ,;…") {
		return quoted
	}
	return name
}
