package snapshot

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/source"
)

const poolLabel = "karpenter.sh/nodepool"

var cpuOnly = []corev1.ResourceName{corev1.ResourceCPU}

func texts(texts ...string) (files []source.Source) {
	for k, text := range texts {
		files = append(files, source.Bytes(fmt.Sprint("file", k), []byte(text)))
	}
	return files
}

func typed[T runtime.Object](objects []T) (list []runtime.Object) {
	for _, object := range objects {
		kinds, _, _ := scheme.Scheme.ObjectKinds(object)
		object.GetObjectKind().SetGroupVersionKind(kinds[0])
		list = append(list, object)
	}
	return list
}

// listed returns objects as kubectl get prints them.
func listed(objects ...[]runtime.Object) map[string]any {
	return map[string]any{"apiVersion": "v1", "items": slices.Concat(objects...), "kind": "List", "metadata": map[string]string{"resourceVersion": ""}}
}

func TestADumpGivesTheSameProblem(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 0))}
	g.generate(12, g.kinds(), 0.5)
	w := newNaive(g).world
	// This pod makes the YAML so large that it is read item by item.
	w.pods[0].Annotations = map[string]string{"text": "\n- a: 1\n\nkind: b\n" + strings.Repeat("x", largeDocument)}
	want := mustTake(t, w, Options{})
	others := slices.Concat(typed(w.nodes), typed(w.namespaces), typed(w.claims), typed(w.volumes), typed(w.csiNodes), typed(w.budgets))
	raw := &corev1.PodList{}
	for _, p := range w.pods {
		raw.Items = append(raw.Items, *p)
	}
	fromServer := string(must(json.Marshal(typed([]*corev1.PodList{raw})[0])))
	all, rest := listed(typed(w.pods), others), string(must(yaml.Marshal(listed(others))))
	for name, files := range map[string][]source.Source{
		"JSON":                    texts(string(must(json.MarshalIndent(all, "", "    ")))),
		"YAML":                    texts(string(must(yaml.Marshal(all)))),
		"YAML from Windows":       texts("\ufeff" + strings.ReplaceAll(string(must(yaml.Marshal(all))), "\n", "\r\n")),
		"the API's own list":      texts(fromServer, rest),
		"bare items that overlap": texts(string(must(json.Marshal(typed(w.pods))))+string(must(json.Marshal(w.pods[1]))), rest+"---\n"+rest),
	} {
		if got, err := FromDump(files, Options{Balance: cpuOnly}); err != nil || !reflect.DeepEqual(got.Spec, want.Spec) {
			t.Errorf("%s gives another problem: %v", name, err)
		}
	}
}

func TestADumpThatIsIncomplete(t *testing.T) {
	w := reachCase{pods: pods{on("web", "a"), on("db", "b", mounting("data"))}}.world()
	all := listed(typed(w.nodes[:2]), typed(w.pods))
	for _, text := range []string{string(must(json.Marshal(all))), string(must(yaml.Marshal(all)))} {
		// What follows the kind in YAML holds nothing.
		for end := range min(len(text), strings.Index(text+"kind: List", "kind: List")+len("kind: List")) {
			if _, err := FromDump(texts(text[:end]), Options{Balance: cpuOnly}); err == nil {
				t.Fatalf("no error for a dump that ends in %q", text[max(0, end-60):end])
			}
		}
		s := must(FromDump(texts(text), Options{Balance: cpuOnly}))
		if notices := strings.Join(s.Notices, "\n"); reachOf(t, s) != "web:ab db:b" || !strings.Contains(notices, "a dump with the persistentvolumeclaims") {
			t.Errorf("got %s, with\n%s", reachOf(t, s), notices)
		}
	}
	onlyPods := string(must(yaml.Marshal(listed(typed(w.pods)))))
	for text, want := range map[string]string{
		onlyPods:                          "the dump holds no nodes; write one with: kubectl get nodes,pods",
		onlyPods + onlyPods:               `put a line "---" between them`,
		"NAME   STATUS\nnode-1   Ready\n": "print the objects with -o yaml or -o json",
		`{"kind": "PodList", "metadata": {"continue": "x"}, "items": []}`: "only one page",
	} {
		if _, err := FromDump(texts(text), Options{Balance: cpuOnly}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// manifest returns a workload whose pods request one core. The last two are further lines of its spec and its pods' spec.
func manifest(kind, name, spec, podSpec string) string {
	version := map[bool]string{true: "batch/v1", false: "apps/v1"}[kind == "Job"]
	return fmt.Sprintf(`---
# Source: chart/templates/%[2]s.yaml
apiVersion: %[5]s
kind: %[1]s
metadata: {name: %[2]s}
spec:
  %[3]s
  selector: {matchLabels: {app: %[2]s}}
  template:
    metadata: {labels: {app: %[2]s}}
    spec:
      %[4]s
      containers: [{name: app, image: localhost/app, resources: {limits: {cpu: 1}}, ports: [{containerPort: 80}]}]
`, kind, name, spec, podSpec, version)
}

func deployed(p *corev1.Pod) {
	p.Labels["pod-template-hash"], p.OwnerReferences = "7d9c", owners("ReplicaSet", p.Labels["app"]+"-7d9c")
}

func TestAddedWorkloads(t *testing.T) {
	const others = "---\n# empty\n---\napiVersion: v1\nkind: Service\nmetadata: {name: web}\n---\napiVersion: example.com/v1\nkind: Postgres\nmetadata: {name: pg}\n"
	const byZone = "topologySpreadConstraints: [{maxSkew: 1, topologyKey: " + zone + ", whenUnsatisfiable: DoNotSchedule, labelSelector: {matchLabels: {app: web}}}]"
	for name, c := range map[string]struct {
		chart string
		reachCase
	}{
		"limits are requests, and other kinds are passed over": {
			manifest("Deployment", "web", "replicas: 2", "nodeSelector: {"+zone+": '1'}") + others,
			reachCase{pods{newPod("full", "a", "cpu=4")}, nil, "full:abcd web+1:b web+2:b", "may make pods: Postgres"},
		},
		"one that exists is replaced, in its own namespace, and keeps its scale": {
			manifest("Deployment", "web", "", ""), reachCase{replicas("ab", deployed, in("shop")), nil, "shop/web+1:abcd shop/web+2:abcd", "replaced 1 workload"},
		},
		"an autoscaler's least replicas count": {
			manifest("Deployment", "web", "", "") + "---\n{apiVersion: autoscaling/v2, kind: HorizontalPodAutoscaler, metadata: {name: web}, spec: {minReplicas: 2, scaleTargetRef: {kind: Deployment, name: web}}}",
			reachCase{nil, nil, "web+1:abcd web+2:abcd", "added 1 workload: default/Deployment/web (2 pods)"},
		},
		"a StatefulSet keeps the volumes that it has": {
			manifest("StatefulSet", "db", "replicas: 2\n  volumeClaimTemplates: [{metadata: {name: data}}]", ""),
			reachCase{pods{on("db-0", "c", stateful, mounting("data-db-0"))}, func(w *world) { w.addVolume("data-db-0", reachedFrom(zone, "2")) }, "db-0:cd db-1:abcd", "1 pod added with a new volume"},
		},
		"a DaemonSet takes room where it may run, even on a full node": {
			manifest("DaemonSet", "agent", "", ""),
			reachCase{pods{newPod("big", "a", "cpu=4", tolerating("gpu"))}, func(w *world) { tainted("gpu", corev1.TaintEffectNoSchedule)(w.nodes[3]) }, "big:d", "existing load: 3"},
		},
		"a Job on the host's network": {
			manifest("Job", "scan", "parallelism: 5\n  completions: 1", "hostNetwork: true"), reachCase{pods{on("proxy", "a", listening("", 80))}, nil, "proxy:abcd scan+1:bcd", ""},
		},
		"replicas are dealt to the zones": {manifest("Deployment", "web", "replicas: 3", byZone), reachCase{nil, nil, "web+1:ab web+2:cd web+3:ab", ""}},
		"a pod with no room stays a job": {
			manifest("Deployment", "web", "", "nodeSelector: {"+host+": a}"), reachCase{pods{newPod("full", "a", "cpu=4")}, nil, "full:abcd web+1:", ""},
		},
	} {
		t.Run(name, func(t *testing.T) { c.check(t, Options{Add: must(ReadAdditions(texts(c.chart), ""))}) })
	}

	whole := manifest("Deployment", "web", "", "")
	for chart, want := range map[string]string{
		others: "there is no Deployment",
		strings.Split(whole, "      containers")[0]:                    `the Deployment "web" has no containers; if the text was cut short`,
		strings.Split(whole, "image")[0]:                               "file0: ",
		manifest("Deployment", "web", "replicas: two", ""):             "replicas",
		strings.Replace(whole, "apps/v1", "extensions/v1beta1", 1):     "no longer serves",
		manifest("Deployment", "web", "", "nodeSelector: {disk: ssd}"): `"default/web+1" cannot be placed: no node suits its selector`,
	} {
		added, err := ReadAdditions(texts(chart), "")
		if err == nil {
			_, err = reachCase{pods: pods{on("other", "a")}}.world().take(Options{Add: added})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestGrowth(t *testing.T) {
	c := reachCase{append(replicas("ab", deployed, avoiding(term("app=web", host))), on("db-0", "c", stateful)), nil, "web-0:acd web-1:bcd db-0:abcd web+3:cd", "--grow added 1 pod"}
	c.check(t, Options{Grow: 1.3})
	if s := mustTake(t, reachCase{pods: replicas("aaabbbccdd", deployed)}.world(), Options{Grow: 1.1}); len(s.Spec.Jobs) != 11 {
		t.Errorf("10 replicas grow to %d", len(s.Spec.Jobs))
	}
}

func instance(name string, price float64, size, labels string) v1alpha1.Machine {
	m := priced(name, price, labels)
	m.Allocatable = v1alpha1.ResourceList{}
	for name, amount := range pairs(size) {
		m.Allocatable[name] = v1alpha1.Quantity(amount)
	}
	return m
}

func TestPricesByLabel(t *testing.T) {
	w := reachCase{pods: replicas("a")}.world()
	for k, sale := range []string{"spot", "", "spot", "on-demand"} {
		maps.Copy(w.nodes[k].Labels, pairs(instanceType+"=m sale="+sale))
	}
	prices := []v1alpha1.Machine{priced("m", 3, "sale= family=general"), priced("m", 2, "sale=spot"), priced("m", 1, "sale=spot Zone=2")}
	got := map[string]float64{}
	for _, m := range mustTake(t, w, Options{Prices: prices}).Spec.Machines {
		got[strings.Join(m.Names, "")] = *m.Price
	}
	if fmt.Sprint(got) != "map[a:2 b:3 c:1 d:3]" {
		t.Errorf("got %v", got)
	}
	for want, prices := range map[string][]v1alpha1.Machine{
		`"m" costs both 3 and 4`: {prices[0], priced("m", 4, "tenancy=dedicated")}, "add one for sale=": prices[1:2],
	} {
		if _, err := w.take(Options{Prices: prices}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCatalogue(t *testing.T) {
	node := func(name, labels string, changes ...func(*corev1.Node)) *corev1.Node {
		n := newNode(name, "cpu=3900m memory=14Gi pods=58", labels+" "+instanceType+"=m "+arch+"=amd64", changes...)
		n.Status.Capacity = quantities("cpu=4 memory=15Gi")
		return n
	}
	w := &world{
		nodes: nodes{
			node("a", poolLabel+"=web "+zone+"=1", cordoned), node("b", poolLabel+"=batch "+zone+"=2", tainted("batch", corev1.TaintEffectNoSchedule)),
			node("boss", "node-role.kubernetes.io/control-plane="),
		},
		pods: pods{
			on("web", "a"), newPod("agent-a", "a", "cpu=200m", daemon), newPod("train", "", "cpu=6", tolerating("batch"), selecting(poolLabel+"=batch")),
			on("port", "", selecting(arch+"=arm64")), newPod("render", "", "example.com/gpu=1"),
		},
	}
	s := mustTake(t, w, Options{Catalogue: []v1alpha1.Machine{
		instance("m", 2, "cpu=4 memory=16Gi", "arch=x86_64"), instance("big", 3, "cpu=8 memory=32Gi", "arch=x86_64"), instance("dear", 4, "cpu=8 memory=32Gi", "arch=x86_64"),
		instance("arm", 1, "cpu=2 memory=8Gi pods=29", "arch=arm64"), instance("gpu", 9, "cpu=4 memory=16Gi gpu=1", "arch=x86_64"), {Name: "unpriced"},
	}})
	in := inputOf(t, s)
	var got []string
	for e, m := range s.Spec.Machines {
		if m.Labels[v1alpha1.NewMachineLabel] != "true" {
			continue
		}
		line := fmt.Sprint(m.Name, " ", m.Allocatable, " ", m.Used["cpu"], ":")
		for j, name := range in.Jobs {
			if l := limitsOf(in.Problem); l.allows(j, int32(slices.Index(l.entryOf, int32(e)))) {
				line += " " + strings.TrimPrefix(name, "default/")
			}
		}
		got = append(got, line)
	}
	slices.Sort(got)
	want := []string{
		"batch/2/big map[cpu:7900m memory:29Gi pods:58] : train",
		"web/1/arm map[cpu:1900m memory:6Gi pods:29] 200m: port",
		"web/1/big map[cpu:7900m memory:29Gi pods:58] 200m: web render",
		"web/1/gpu map[cpu:3900m example.com/gpu:1 memory:14Gi pods:58] 200m: web render",
		"web/1/m map[cpu:3900m memory:14Gi pods:58] 200m: web render",
	}
	if !slices.Equal(got, want) || s.Annotations[v1alpha1.LeftOutAnnotation] != "" {
		t.Errorf("got\n%s\nwith\n%s", strings.Join(got, "\n"), strings.Join(s.Notices, "\n"))
	}
}

// manyTypes has families of growing sizes, in which no type is needless.
func manyTypes(count int) (types []v1alpha1.Machine) {
	random := rand.New(rand.NewPCG(3, 4))
	for k := range count {
		cores, gibis := 2+k%40*2, (2+k%40*2)*(2+k/40%20)/2
		types = append(types, instance(fmt.Sprint("t", k), (0.03*float64(cores)+0.004*float64(gibis))*(1+0.02*random.Float64()), fmt.Sprintf("cpu=%d memory=%dGi", cores, gibis), ""))
	}
	return types
}

func TestALargeCatalogueKeepsItsBestTypes(t *testing.T) {
	w := fleet(100, 2000)
	types := append(manyTypes(800), instance("bargain", 0.5, "cpu=32 memory=128Gi", ""), instance("vast", 90, "cpu=400 memory=512Gi", ""))
	for _, n := range w.nodes {
		n.Labels[instanceType] = "t15"
	}
	w.pods = append(w.pods, newPod("whale", "", "cpu=200"))
	s := mustTake(t, w, Options{Pool: "pool", Catalogue: types})
	inputOf(t, s)
	bargains := 0
	for _, m := range s.Spec.Machines {
		if m.Labels[instanceType] == "bargain" && m.Labels["pool"] == "general" {
			bargains += int(*m.Count)
		}
	}
	// The pool has 60 nodes of 20 cores.
	if bargains*32 < 60*20 || strings.Contains(s.Annotations[v1alpha1.LeftOutAnnotation], "whale") {
		t.Errorf("%d bargains are offered, with\n%s", bargains, strings.Join(s.Notices, "\n"))
	}
}

func TestUsageMakesTheLoad(t *testing.T) {
	w := &world{
		nodes: nodes{newNode("a", "cpu=4", ""), newNode("b", "cpu=8", "")},
		pods:  append(replicas("aab"), on("db", "a"), on("agent", "b", daemon)),
	}
	usage := map[string]float64{"default/web-0": 0.5, "web-1": 1.5, "default/agent": 2, "default/gone": 9}
	for rates, want := range map[bool]string{false: "a 4 0, b 8 0.25, 0.5 1.5 1 1 ", true: "a 1 0, b 2 1, 0.5 1.5 1 0 "} {
		s, got := mustTake(t, w, Options{Usage: usage, Rates: rates}), ""
		for _, m := range s.Spec.Machines {
			got += fmt.Sprint(m.Name, " ", *m.Speed, " ", m.Load, ", ")
		}
		for _, job := range s.Spec.Jobs {
			got += fmt.Sprint(*job.Size, " ")
		}
		if inputOf(t, s); got != want || !strings.Contains(strings.Join(s.Notices, "\n"), "--usage lacks 2 pods") {
			t.Errorf("got %q, want %q, with %q", got, want, s.Notices)
		}
	}
	if _, err := w.take(Options{Usage: map[string]float64{"a": 1}}); err == nil {
		t.Error("the usage of nodes passes for that of pods")
	}
}

func TestReadPrometheus(t *testing.T) {
	sample := func(labels, value string) string {
		return `{"metric": {"namespace": "shop", ` + labels + `}, "value": [1.7e9, "` + value + `"]}`
	}
	answer := func(result ...string) string {
		return `{"status": "success", "data": {"resultType": "vector", "result": [` + strings.Join(result, ",") + `]}}`
	}
	app, sidecar, sum := sample(`"pod": "web", "container": "app"`, "1"), sample(`"pod": "web", "container": "mesh"`, "0.5"), sample(`"pod": "web"`, "1.6")
	for text, want := range map[string]string{
		answer(app, sidecar, sample(`"pod": "new"`, "NaN")): "map[shop/web:1.5]",
		answer(app, sum, sidecar):                           "map[shop/web:1.6]",
		"[" + sum + "]":                                     "map[shop/web:1.6]",
		"NAMESPACE NAME CPU(cores)":                         "map[] <nil>",
		answer(sum, sum):                                    "has several series",
		answer():                                            "is empty",
		answer(sum)[:70]:                                    "unexpected end",
		answer(`{"metric": {"pod": "web"}, "values": [[1.7e9, "1"]]}`): "instant query",
		`{"status": "error", "error": "parse error"}`:                  "parse error",
	} {
		if got := fmt.Sprint(ReadPrometheus(texts(text)[0])); !strings.Contains(got, want) {
			t.Errorf("%s gives %s", text, got)
		}
	}
}
