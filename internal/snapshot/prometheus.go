package snapshot

import (
	"bufio"
	"encoding/json"
	"io"
	"maps"
	"math"
	"regexp"
	"strconv"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// looksLikePrometheus matches the start of an answer of its API, and of what promtool query prints.
var looksLikePrometheus = regexp.MustCompile(`^\s*(\{\s*"(status|data)"|\[\s*\{\s*"metric")`)

type series struct {
	Metric map[string]string
	// Value is a time and a number in quotes.
	Value []json.RawMessage
}

// ReadPrometheus returns the value of each NAMESPACE/POD in the answer to an instant query, or nil
// if the text is something else.
func ReadPrometheus(from source.Source) (map[string]float64, error) {
	text, err := from.Text(mostText)
	if err != nil {
		return nil, err
	}
	in := bufio.NewReader(text)
	start, _ := in.Peek(in.Size())
	if !looksLikePrometheus.Match(start) {
		return nil, nil
	}
	data, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error string
		Data  struct{ Result []series }
	}
	if json.Unmarshal(data, &answer.Data.Result) != nil {
		err = json.Unmarshal(data, &answer)
	}
	const remedy = "ask an instant query such as sum by (namespace, pod) (rate(container_cpu_usage_seconds_total{container!=\"\"}[1h]))"
	switch {
	case err != nil:
		return nil, diagnose.Errorf(from.Name, "%v; %s", err, remedy)
	case answer.Error != "":
		return nil, diagnose.Errorf(from.Name, "Prometheus answered %s", diagnose.Quote(answer.Error))
	case len(answer.Data.Result) == 0:
		return nil, diagnose.Errorf(from.Name, "the answer is empty; %s", remedy)
	}
	// cAdvisor has a series for each container and one for their sum, which must not be added to them.
	whole, parts, seen := map[string]float64{}, map[string]float64{}, map[[2]string]bool{}
	for k, s := range answer.Data.Result {
		name, container := s.Metric["pod"], s.Metric["container"]
		if name == "" || len(s.Value) != 2 {
			return nil, diagnose.Errorf(from.Name, "series %d lacks the label pod or a single value; %s", k+1, remedy)
		}
		if namespace := s.Metric["namespace"]; namespace != "" {
			name = namespace + "/" + name
		}
		if seen[[2]string{name, container}] {
			return nil, diagnose.Errorf(from.Name, "%s has several series; %s", diagnose.Quote(name), remedy)
		}
		seen[[2]string{name, container}] = true
		var number string
		_ = json.Unmarshal(s.Value[1], &number) // Anything else is no number below.
		switch value, err := strconv.ParseFloat(number, 64); {
		case err != nil || value < 0 || math.IsInf(value, 0):
			return nil, diagnose.Errorf(from.Name, "%s has the value %s; a pod's use is a number from 0", diagnose.Quote(name), diagnose.Quote(number))
		case math.IsNaN(value): // It has no samples.
		case container == "":
			whole[name] = value
		default:
			parts[name] += value
		}
	}
	maps.Copy(parts, whole)
	return parts, nil
}
