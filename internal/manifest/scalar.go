package manifest

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// textual are the types that parse their own text, with an example of it.
var textual = map[reflect.Type]string{
	reflect.TypeFor[metav1.Duration]():   "a duration such as 90s, 10m or 24h",
	reflect.TypeFor[metav1.Time]():       "a time such as 2006-01-02T15:04:05Z",
	reflect.TypeFor[v1alpha1.Quantity](): "a quantity such as 500m or 1Gi",
}

func isScalar(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct:
		return textual[t] != ""
	case reflect.Slice:
		return t.Elem().Kind() == reflect.Uint8
	default:
		return t.Kind() != reflect.Map
	}
}

func (d *decoder) scalar(node *yaml.Node, into reflect.Value) {
	wanted := "a single value"
	if node.Kind == yaml.ScalarNode && !isNull(node) {
		wanted = d.set(node, into)
	}
	if wanted != "" {
		d.fail(node, "is %s; write %s", describe(node), wanted)
	}
}

// set stores a scalar, or returns what should have been written instead.
func (d *decoder) set(node *yaml.Node, into reflect.Value) (wanted string) {
	switch kind := into.Kind(); {
	case kind != reflect.Float64 && textual[into.Type()] != "":
		if text, err := json.Marshal(node.Value); err != nil || json.Unmarshal(text, into.Addr().Interface()) != nil {
			return textual[into.Type()]
		}
		if into.Kind() == reflect.String && node.ShortTag() == "!!float" && strings.Contains(node.Value, ".") {
			d.noteQuotes(node) // The schema of a quantity takes only text and whole numbers.
		}
	case kind == reflect.String:
		if tag := node.ShortTag(); tag == "!!int" || tag == "!!float" || isTruthWord(node) {
			d.noteQuotes(node)
		}
		into.SetString(node.Value)
	case kind == reflect.Slice:
		data, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(node.Value, " ", ""))
		if err != nil {
			return "base64"
		}
		into.SetBytes(data)
	case kind == reflect.Bool:
		if !isTruthWord(node) || node.Decode(into.Addr().Interface()) != nil {
			return "true or false"
		}
	default:
		return setNumber(node, into)
	}
	return ""
}

var leadingZero = regexp.MustCompile(`^[-+]?0[0-9_]+$`)

func setNumber(node *yaml.Node, into reflect.Value) (wanted string) {
	number, err := strconv.ParseFloat(node.Value, 64)
	switch tag := node.ShortTag(); {
	case err == nil && node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		return "the number without quotes"
	case tag != "!!int" && tag != "!!float", err != nil && node.Decode(&number) != nil:
		return "a plain number, with a point for decimals and no unit"
	case len(node.Value) > 1 && node.Value[0] <= '0' && leadingZero.MatchString(node.Value):
		return "it without the leading zero, which YAML reads as octal"
	case into.CanFloat():
		into.SetFloat(number)
		return ""
	}
	whole, err := strconv.ParseInt(node.Value, 10, 64)
	if err != nil && number == math.Trunc(number) && math.Abs(number) <= 1<<53 {
		whole, err = int64(number), nil
	}
	if err != nil || into.OverflowInt(whole) {
		return fmt.Sprintf("a whole number up to %s", diagnose.Count(1<<(into.Type().Bits()-1)-1))
	}
	into.SetInt(whole)
	return ""
}

var truthWords = []string{"y", "n", "yes", "no", "on", "off", "true", "false"}

// isTruthWord recognises the booleans of YAML 1.1, which is what kubectl reads.
func isTruthWord(node *yaml.Node) bool {
	return node.Style == 0 && len(node.Value) <= len("false") && slices.Contains(truthWords, strings.ToLower(node.Value))
}

// noteQuotes warns of text that works here and not on a cluster.
func (d *decoder) noteQuotes(node *yaml.Node) {
	const most = 3
	if !d.noted[node.Value] && len(d.noted) < most {
		d.noted[node.Value] = true
		d.file.Notices = append(d.file.Notices, fmt.Sprintf("%s: kubectl does not read a bare %s as text; put quotes around it", d.where(node), node.Value))
	}
}
