package snapshot

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// testBoughtNodes adds a chart that does not fit, and starts the nodes that the plan buys as a cloud
// would. It knows them only by their pool, zone and type.
func testBoughtNodes(t *testing.T, server server) {
	types := map[string]struct{ cores, gibis int }{"s": {2, 8}, "m": {4, 16}, "l": {8, 32}}
	catalogue := filepath.Join(t.TempDir(), "types.csv")
	if err := os.WriteFile(catalogue, []byte("type,vCPUs,memory (GiB),price\ns,2,8,1.1\nm,4,16,2\nl,8,32,4.5\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	start := func(w *world, name, pool, in, kind string) {
		size := fmt.Sprintf("cpu=%dm memory=%dGi pods=5", 1000*types[kind].cores-100, types[kind].gibis-1)
		n := newNode(name, size, fmt.Sprintf("%s=%s %s=%s %s=%s", poolLabel, pool, zone, in, instanceType, kind))
		if n.Status.Capacity = quantities(fmt.Sprintf("cpu=%d memory=%dGi pods=5", types[kind].cores, types[kind].gibis)); pool == "batch" {
			tainted("batch", corev1.TaintEffectNoSchedule)(n)
		}
		w.nodes = append(w.nodes, n)
		w.pods = append(w.pods, newPod("agent-"+name, name, "cpu=400m", daemon, tolerating(""), labelled("node="+name)))
	}
	w := &world{}
	start(w, "batch", "batch", "z0", "m")
	for k := range 3 {
		name := fmt.Sprint("web", k)
		start(w, name, "web", fmt.Sprint("z", k), "m")
		w.pods = append(w.pods, newPod(fmt.Sprint("shop-", k), name, "cpu=2", deployed, spreading("app=shop", zone, 1)))
	}
	s := newLive(t, server, w)

	templates := map[string]*corev1.Pod{"shop": w.pods[len(w.pods)-1]}
	var chart []*appsv1.Deployment
	for replicas, p := range map[int32]*corev1.Pod{
		7: newPod("api", "", "cpu=700m", spreading("app=api", zone, 1)),
		4: newPod("proxy", "", "cpu=100m", listening("", 443)),
		3: newPod("db", "", "cpu=1 memory=20Gi", avoiding(term("app=db", host))),
		2: newPod("train", "", "cpu=3600m", tolerating("batch"), selecting(poolLabel+"=batch")),
		9: newPod("tiny", "", "cpu=1m"),
	} {
		templates[p.Name] = p
		chart = append(chart, &appsv1.Deployment{ObjectMeta: metav1.ObjectMeta{Name: p.Name}, Spec: appsv1.DeploymentSpec{
			Replicas: &replicas, Template: corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: p.Labels}, Spec: p.Spec},
		}})
	}
	problem := s.normlb(t, string(must(json.Marshal(listed(typed(chart))))), "snapshot", "--add=-", "--grow=1.1", "--catalogue="+catalogue, "--pin=app=shop")
	var result v1alpha1.LoadBalanceProblem
	plan := s.normlb(t, problem, strings.Fields("solve - --capacity=1 --effort=200 --workers=1 -o json")...)
	s.must(json.Unmarshal([]byte(plan), &result))

	bought, names := &world{}, map[string]string{}
	for k, kept := range result.Status.Assignment {
		names[kept.Machine] = kept.Machine
		if parts := strings.FieldsFunc(kept.Machine, func(r rune) bool { return r == '/' || r == '-' }); len(parts) > 3 {
			names[kept.Machine] = fmt.Sprint("bought", k)
			start(bought, names[kept.Machine], parts[0], parts[1], parts[2])
		}
	}
	s.add(t, bought)
	steps := strings.Fields(s.normlb(t, plan, "show", "-", "-o", "moves"))[1:]
	for _, step := range steps {
		cells := strings.Split(step, ",")
		app, number, _ := strings.Cut(strings.TrimPrefix(cells[1], "default/"), "+")
		p := boundTo(templates[app], "")
		if p.Name = app + "-new" + number; s.schedule(p, names[cells[3]]) != nil {
			t.Fatalf("the scheduler refuses the step %s", step)
		}
	}
	// Each of the six Deployments grows by one.
	if len(steps) != 25+6 || len(bought.nodes) < 6 {
		t.Errorf("%d pods are placed, and %d nodes bought", len(steps), len(bought.nodes))
	}
}

// testEvenSpread shows why such a spread holds its nodes: the scheduler counts a node that is cordoned.
func testEvenSpread(t *testing.T, server server) {
	s := newLive(t, server, reachCase{pods: replicas("aabbccdd", spreading("app=web", host, 1))}.world())
	if steps := s.plan("", "--capacity=1"); len(steps) > 0 {
		t.Errorf("the plan has the steps %v", steps)
	}
	// Once a later pod is bound, the scheduler has seen these.
	s.must(s.schedule(on("probe", ""), "b"))
	s.changeNode("a", cordoned)
	evicted := s.books.pods[0]
	s.remove(evicted)
	if node, err := s.create(t.Context(), boundTo(evicted, ""), false); !errors.Is(err, errRefused) && node != "a" {
		t.Errorf("the replacement went to %q: %v", node, err)
	}
}
