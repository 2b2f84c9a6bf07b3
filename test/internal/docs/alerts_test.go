package docs

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	_ "github.com/normlb/normlb/controllers" // It registers the gauges.
)

// The series are the operator's gauges: one problem that is fine, and one for each alert.
const alertCases = `
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'normlb_problem_target_met{namespace="ops", name="fine"}', values: 1x2000}
      - {series: 'normlb_problem_cost{namespace="ops", name="fine"}', values: 9x2000}
      - {series: 'normlb_problem_current_cost{namespace="ops", name="fine"}', values: 10x2000}
      - {series: 'normlb_problem_target_met{namespace="ops", name="full"}', values: 0x2000}
      - {series: 'normlb_problem_cost{namespace="ops", name="full"}', values: 5x2000}
      - {series: 'normlb_problem_current_cost{namespace="ops", name="full"}', values: 10x2000}
      - {series: 'normlb_problem_target_met{namespace="ops", name="idle"}', values: 1x2000}
      - {series: 'normlb_problem_cost{namespace="ops", name="idle"}', values: 6x2000}
      - {series: 'normlb_problem_current_cost{namespace="ops", name="idle"}', values: 10x2000}
    alert_rule_test:
      - {alertname: CapacityTargetMissed, eval_time: 5m}
      - alertname: CapacityTargetMissed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {namespace: ops, name: full}
            exp_annotations: {summary: "The cluster misses its capacity target. See: normlb get full -n ops"}
      - {alertname: NodesCouldBeDrained, eval_time: 20m}
      - alertname: NodesCouldBeDrained
        eval_time: 2h
        exp_alerts:
          - exp_labels: {namespace: ops, name: idle}
            exp_annotations: {summary: "Consolidation would save 40%. See: normlb get idle -n ops"}
`

func TestAlertsFire(t *testing.T) {
	files := map[string]string{"cases.yaml": alertCases}
	blocks, _ := splitPage(readPage(t, "docs/gitops.md"))
	for _, b := range blocks {
		if b.title == "alerts.yaml" {
			files[b.title] = b.text
		}
	}
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), "promtool", "test", "rules", "cases.yaml")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool, which \"make test\" installs: %v\n%s", err, out)
	}
	offered := operatorMetrics()
	for _, gauge := range regexp.MustCompile(`normlb_\w+`).FindAllString(files["alerts.yaml"], -1) {
		if !strings.Contains(offered, `"`+gauge+`"`) {
			t.Errorf("the operator has no gauge %s", gauge)
		}
	}
}

// operatorMetrics describes all that the controllers have registered, with or without a value.
func operatorMetrics() string {
	descriptions := make(chan *prometheus.Desc)
	go func() {
		metrics.Registry.(prometheus.Collector).Describe(descriptions)
		close(descriptions)
	}()
	var all strings.Builder
	for description := range descriptions {
		all.WriteString(description.String())
	}
	return all.String()
}
