package snapshot

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

const (
	instanceType    = corev1.LabelInstanceTypeStable
	sampleNamespace = "--namespace=normlb-snapshot"
	sampleAccount   = "--as=system:serviceaccount:normlb-snapshot:normlb-snapshot"
)

// The steps share one API server, and each builds on the one before.
func TestCommand(t *testing.T) {
	s := newServer(t)
	inPhase := func(phase corev1.PodPhase) func(*corev1.Pod) { return func(p *corev1.Pod) { p.Status.Phase = phase } }
	s.add(t, &world{
		nodes: nodes{newNode("a", "cpu=4 memory=8Gi pods=1000", "pool=web "+instanceType+"=dear"), newNode("b", "cpu=4 memory=8Gi pods=1000", "pool=web "+instanceType+"=cheap")},
		pods: pods{
			newPod("big", "a", "cpu=2", inPhase(corev1.PodRunning)), newPod("small", "a", "cpu=1"), newPod("third", "a", "cpu=500m"),
			newPod("done", "b", "cpu=4", inPhase(corev1.PodSucceeded)), newPod("failed", "b", "cpu=4", inPhase(corev1.PodFailed)),
		},
	})
	sample := checkout.Path("config", "samples", "snapshot", "cronjob.yaml")
	s.kubectl(t, "", "apply", "--warnings-as-errors", "-f", sample)
	nightly := append(sampleArguments(t, sample), sampleNamespace, sampleAccount)
	field := func(path string) string {
		return s.kubectl(t, "", "get", "lbp/cluster-cpu", sampleNamespace, "-o=jsonpath={"+path+"}")
	}
	tables := func() string {
		return s.kubectl(t, "", "get", "configmaps", sampleNamespace, "-o=jsonpath={.items[*].metadata.name}")
	}

	t.Run("what it prints suits solve and kubectl", func(t *testing.T) {
		printed := s.normlb(t, "", "snapshot", "--resource", "CPU", "--pool", "pool", sampleNamespace)
		s.kubectl(t, printed, "apply", "-f", "-")
		const want = "job,machine,size,current,cpu,memory,pods\ndefault/big,b,0.5,a,2,,1\ndefault/small,a,0.25,a,1,,1\ndefault/third,a,0.125,a,500m,,1\n"
		if got := s.normlb(t, printed, "solve", "-", "--max-moves", "1", "-o", "csv"); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
		if got := s.normlb(t, printed, "solve", "-", "--capacity", "web=0.9"); !strings.Contains(got, "Cost 1, proven the cheapest") {
			t.Errorf("got\n%s", got)
		}
	})

	t.Run("prices decide which node is drained", func(t *testing.T) {
		prices := filepath.Join(t.TempDir(), "prices.csv")
		if err := os.WriteFile(prices, []byte("type,price\ndear,2\ncheap,1\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		printed := s.normlb(t, "", "snapshot", "--resource=cpu,memory", "--node-selector=pool=web", "--prices="+prices, "--capacity=0.9")
		const want = "step,job,from,to\n1,default/big,a,b\n2,default/small,a,b\n3,default/third,a,b\n"
		if got := s.normlb(t, printed, "solve", "-", "-o", "moves"); got != want || !strings.Contains(printed, "name: cluster-cpu-memory") {
			t.Errorf("got\n%s\nfor\n%s", got, printed)
		}
	})

	t.Run("mistakes say what to do", func(t *testing.T) {
		for want, c := range map[string]struct {
			exit int
			args []string
		}{
			`did you mean "memory"?`:          {2, []string{"--resource", "memroy"}},
			`--capacity: `:                    {2, []string{"--pool", "pool", "--capacity", "wbe=1"}},
			`--node-selector: `:               {2, []string{"--node-selector", "pool in web"}},
			`absent.csv: `:                    {2, []string{"--prices", "absent.csv"}},
			`--grow: `:                        {2, []string{"--grow", "0.3"}},
			`--poisson: `:                     {2, []string{"--poisson"}},
			`--name: `:                        {2, []string{"--name", "Nightly"}},
			`the namespace absent exists`:     {1, []string{"--submit", "-n", "absent"}},
			`list the pods of all namespaces`: {1, []string{"--as", "nobody"}},
		} {
			cmd := s.command(t, "", append([]string{"snapshot"}, c.args...)...)
			if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != c.exit || !strings.Contains(string(out), want) {
				t.Errorf("%v: %v, with\n%s", c.args, cmd.ProcessState, out)
			}
		}
	})

	// These fill more than a page, and with their long names more than a problem lists.
	var many []*corev1.Pod
	for k := range 600 {
		many = append(many, newPod(fmt.Sprint("many-", strings.Repeat("x", 240), k), "b", "cpu=1m"))
	}
	s.add(t, &world{pods: many})

	t.Run("it reads pages and writes nothing", func(t *testing.T) {
		var requests []string
		config := rest.CopyConfig(s.Config)
		config.Wrap(func(next http.RoundTripper) http.RoundTripper {
			return roundTripper(func(r *http.Request) (*http.Response, error) {
				requests = append(requests, r.Method+" "+r.URL.Path+" "+r.URL.Query().Get("limit"))
				return next.RoundTrip(r)
			})
		})
		taken, err := Take(t.Context(), kubernetes.NewForConfigOrDie(config), Options{Balance: []corev1.ResourceName{corev1.ResourceCPU}})
		if err != nil {
			t.Fatal(err)
		}
		want := []string{"GET /api/v1/pods 500", "GET /api/v1/pods 500", "GET /api/v1/nodes 500", "GET /apis/policy/v1/poddisruptionbudgets 500", "GET /api/v1/namespaces 500"}
		if !slices.Equal(requests, want) || len(taken.Spec.Jobs) != 603 {
			t.Errorf("%d jobs from %q", len(taken.Spec.Jobs), requests)
		}
	})

	t.Run("the CronJob replaces its own fields and tables only", func(t *testing.T) {
		s.kubectl(t, "", "patch", "lbp/cluster-cpu", sampleNamespace, "--type=merge", `-p={"spec": {"suspend": true, "job": {"labels": {"queue": "night"}}}}`)
		s.kubectl(t, "", "create", "configmap", "other", sampleNamespace)
		const references = ".spec.jobsFrom[*].configMapKeyRef.name"

		s.normlb(t, "", nightly...)
		first, version := field(references), field(".metadata.resourceVersion")
		if first == "" || tables() != first+" other" || field(".spec.suspend") != "true" || field(".spec.job.labels.queue") != "night" ||
			field(".spec.maxMoves") != "20" || field(`.metadata.annotations.normlb\.io/cluster`) == "" {
			t.Fatalf("ConfigMaps %s for the spec %.500s", tables(), field(".spec"))
		}
		s.normlb(t, "", nightly...)
		if tables() != first+" other" || field(".metadata.resourceVersion") != version {
			t.Errorf("an unchanged cluster changed the problem, or its ConfigMaps: %s", tables())
		}
		s.add(t, &world{pods: pods{newPod("new", "b", "cpu=1")}})
		s.normlb(t, "", nightly...)
		if second := field(references); second == first || tables() != second+" other" {
			t.Errorf("ConfigMaps %s for a problem that went from %s to %s", tables(), first, second)
		}
		s.kubectl(t, "", "delete", "--raw=/api/v1/namespaces/default/pods?fieldSelector=spec.nodeName=b&gracePeriodSeconds=0")
		s.normlb(t, "", nightly...)
		if jobs := field(".spec.jobs[*].name"); tables() != "other" || jobs != "default/big default/small default/third" {
			t.Errorf("ConfigMaps %s for the jobs %s", tables(), jobs)
		}
	})

	t.Run("the CronJob can create its problem and do little else", func(t *testing.T) {
		s.kubectl(t, "", "delete", "lbp/cluster-cpu", sampleNamespace)
		s.normlb(t, "", nightly...)
		if out, _ := s.command(t, "", append(nightly, "--name=another")...).CombinedOutput(); !strings.Contains(string(out), "forbidden") {
			t.Errorf("another problem: %s", out)
		}
		for _, request := range []string{
			"delete pods", "create pods --subresource=eviction", "patch nodes", "list secrets", "create configmaps --namespace=default",
		} {
			// kubectl answers "no" with a failure.
			out, _ := s.Kubectl(t, "", append([]string{"auth", "can-i", sampleNamespace, sampleAccount}, strings.Fields(request)...)...)
			if strings.TrimSpace(out) != "no" {
				t.Errorf("%s: %q", request, out)
			}
		}
	})

	t.Run("the server tells which pods were resized or name their node", func(t *testing.T) {
		api := s.client.CoreV1().Pods("default")
		must(api.Create(t.Context(), on("named", "a"), metav1.CreateOptions{FieldManager: "kube-controller-manager"}))
		must(api.Create(t.Context(), on("bound", ""), metav1.CreateOptions{FieldManager: "kube-controller-manager"}))
		binding := &corev1.Binding{ObjectMeta: metav1.ObjectMeta{Name: "bound"}, Target: corev1.ObjectReference{Name: "b"}}
		if err := api.Bind(t.Context(), binding, metav1.CreateOptions{}); err != nil {
			t.Fatal(err)
		}
		shrunk := must(api.Create(t.Context(), newPod("shrunk", "b", "cpu=2"), metav1.CreateOptions{}))
		shrunk.Spec.Containers[0].Resources = container("", "cpu=1").Resources
		must(api.UpdateResize(t.Context(), "shrunk", shrunk, metav1.UpdateOptions{}))

		notes := ""
		for _, job := range must(Take(t.Context(), s.client, Options{Balance: cpuOnly})).Spec.Jobs {
			if job.Pinned {
				notes += job.Name + ": " + job.Note + "\n"
			}
		}
		if notes != "default/named: its template names the node\ndefault/shrunk: it was resized in place, so its replacement may not fit\n" {
			t.Errorf("got\n%s", notes)
		}
		taken := s.normlb(t, "", "snapshot")
		id := s.kubectl(t, "", "get", "namespace/kube-system", "-o=jsonpath={.metadata.uid}")
		for _, format := range []string{"json", "yaml"} {
			dump := s.kubectl(t, "", strings.Fields(strings.Replace(DumpCommand, "json", format, 1))[1:]...)
			if got := s.normlb(t, dump, "snapshot", "-f", "-"); got != taken || !strings.Contains(got, id) {
				t.Errorf("a dump in %s gives\n%s\nand the cluster\n%s", format, got, taken)
			}
		}
		s.kubectl(t, "", "delete", "pods", "named", "bound", "shrunk", "--force")
	})

	t.Run("the CronJob may read all that counts, and fewer rights pin more pods", func(t *testing.T) {
		w := &world{pods: pods{newPod("db", "a", "", mounting("data")), newPod("shy", "a", "", avoiding(term("app=x", host, inSelected("tier=x"))))}}
		w.addVolume("data")
		s.add(t, w)
		notices := func(account string) string {
			cmd := s.command(t, "", "snapshot", account)
			var text strings.Builder
			cmd.Stderr = &text
			if err := cmd.Run(); err != nil {
				t.Fatalf("%v\n%s", err, &text)
			}
			return text.String()
		}
		if got := notices(sampleAccount); strings.Contains(got, "the right to") || !strings.Contains(got, "pinned: 0") {
			t.Errorf("with the sample's role:\n%s", got)
		}
		s.kubectl(t, "", "create", "clusterrole", "least", "--verb=list", "--resource=nodes,pods")
		s.kubectl(t, "", "create", "clusterrolebinding", "least", "--clusterrole=least", "--user=least")
		got := notices("--as=least")
		for _, want := range []string{
			"pinned: 2", "default/db; the right to list persistentvolumeclaims, persistentvolumes, csinodes.storage.k8s.io would free them",
			"default/shy; the right to list namespaces would free them", "the right to list poddisruptionbudgets.policy",
		} {
			if !strings.Contains(got, want) {
				t.Errorf("no %q in\n%s", want, got)
			}
		}
	})
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// sampleArguments returns what the CronJob, the file's last document, passes to normlb.
func sampleArguments(t *testing.T, file string) []string {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	documents := strings.Split(string(text), "\n---\n")
	var cronJob batchv1.CronJob
	if err := yaml.UnmarshalStrict([]byte(documents[len(documents)-1]), &cronJob); err != nil {
		t.Fatal(err)
	}
	return cronJob.Spec.JobTemplate.Spec.Template.Spec.Containers[0].Args
}
