package cli

import (
	"errors"
	"strconv"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
)

// addPolicyFlags adds the flags that say what a plan may move, and what it must keep.
func (p *problemFlags) addPolicyFlags() {
	keep := func(s *problemSpec) *[]v1alpha1.Keep { return &s.Keep }
	addListFlag(p, "max-move-cost", "spec.moveLimits", "let the moves cost at most `N` together; a job's is its moveCost, or 1",
		parseMoveLimit, func(s *problemSpec) *[]v1alpha1.MoveLimit { return &s.MoveLimits })
	addListFlag(p, "keep", "spec.keep", "keep these `MACHINES`, even if empty: a machine, an entry or LABEL=VALUE; may be repeated", parseKeep, keep)
	addListFlag(p, "min-machines", "spec.keep", "keep at least `[LABEL=]N` machines, in all or for each value of the label; may be repeated", parseMinMachines, keep)
	addFieldFlag(p, "survive", "spec.survive", "leave room to lose any one `DOMAIN`: machine, or a label such as zone",
		parseSurvive, func(s *problemSpec, survive v1alpha1.Survive) { s.Survive = &survive }, "machine", "topology.kubernetes.io/zone")
	addListFlag(p, "without", "spec.without", "empty these `MACHINES`, even of pinned jobs: a machine, an entry or LABEL=VALUE; may be repeated",
		parseTerm, func(s *problemSpec) *[]string { return &s.Without })
	addFieldFlag(p, "load-cost", "spec.loadCost", "take the norm of this convex `COST` of each load, such as power:2",
		parseLoadCost, func(s *problemSpec, cost v1alpha1.LoadCost) { s.LoadCost = &cost }, "power:2")
}

func parseMoveLimit(text string) (v1alpha1.MoveLimit, error) {
	most, err := parseWhole[int64](text)
	return v1alpha1.MoveLimit{Max: most}, err
}

func parseTerm(text string) (string, error) {
	if text == "" {
		return "", errors.New("write the name of a machine or of an entry, or LABEL=VALUE")
	}
	return text, nil
}

func parseKeep(text string) (v1alpha1.Keep, error) {
	term, err := parseTerm(text)
	return v1alpha1.Keep{Machines: []string{term}}, err
}

func parseMinMachines(text string) (v1alpha1.Keep, error) {
	at := strings.LastIndex(text, "=")
	least, err := parseWhole[int32](strings.TrimSpace(text[at+1:]))
	if at == 0 || err != nil {
		return v1alpha1.Keep{}, errors.New("write a number of machines, such as 3, or a label and a number for each of its values, such as zone=2")
	}
	return v1alpha1.Keep{Per: strings.TrimSpace(text[:max(at, 0)]), Min: &least}, nil
}

func parseSurvive(text string) (v1alpha1.Survive, error) {
	switch text {
	case "":
		return v1alpha1.Survive{}, errors.New("write machine, or a label of the machines such as zone")
	case "machine":
		return v1alpha1.Survive{}, nil
	default:
		return v1alpha1.Survive{Per: text}, nil
	}
}

func parseLoadCost(text string) (v1alpha1.LoadCost, error) {
	exponent, isPower := strings.CutPrefix(strings.ToLower(text), "power:")
	power, err := strconv.ParseFloat(strings.TrimSpace(exponent), 64)
	if !isPower || err != nil {
		return v1alpha1.LoadCost{}, errors.New("write a power such as power:2; a line of points goes in a manifest, as loadCost.points")
	}
	return v1alpha1.LoadCost{Power: &power}, nil
}
