package snapshot

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/internal/testenv"
)

// BenchmarkFleet times whole commands on the largest cluster that Kubernetes supports, which a real
// API server holds. Run it with -benchtime=1x -timeout=30m.
// With -short it has a tenth of the size. The memory figures need Linux.
func BenchmarkFleet(b *testing.B) {
	nodes, pods := 5000, 150_000
	if testing.Short() {
		nodes, pods = nodes/10, pods/10
	}
	s := newServer(b)
	s.store(b, fleet(nodes, pods))

	var problem string
	b.Run("snapshot", func(b *testing.B) {
		for b.Loop() {
			problem = s.start(b, "", "snapshot --resource=cpu,memory").wait("peak-MB")
		}
	})
	for _, c := range []struct{ name, flags string }{{"rebalance", "--max-moves=100"}, {"drain", "--capacity=1 --time-limit=30s"}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				logHeadline(b, s.start(b, problem, "solve - "+c.flags).wait("peak-MB"))
			}
		})
	}
	b.Run("submit", func(b *testing.B) {
		for b.Loop() {
			s.start(b, "", "snapshot --resource=cpu,memory --name=fleet --capacity=1 --time-limit=30s --submit").wait("peak-MB")
		}
	})
	b.Run("ready", func(b *testing.B) {
		for b.Loop() {
			s.operate(b)
		}
		logHeadline(b, s.normlb(b, "", "get", "fleet"))
	})
}

// operate runs the manager until the problem is Ready. No kubelet runs here, so the pods of its Job
// are started as processes.
func (s server) operate(b *testing.B) {
	manager := s.start(b, "", "manager --worker-image=normlb:test --metrics-bind-address=0 --health-probe-bind-address=0")
	jobs, err := s.client.BatchV1().Jobs("default").Watch(b.Context(), metav1.ListOptions{TimeoutSeconds: new(int64(300))})
	if err != nil {
		b.Fatal(err)
	}
	defer jobs.Stop()
	job, ok := (<-jobs.ResultChan()).Object.(*batchv1.Job)
	if !ok {
		b.Fatalf("the manager made no Job: %s", s.kubectl(b, "", "get", "lbp/fleet", "-o=jsonpath={.status}"))
	}
	worker := job.Spec.Template.Spec.Containers[0]
	b.ReportMetric(float64(worker.Resources.Limits.Memory().Value())/1e6, "worker-limit-MB")
	var workers []process
	for k := range *job.Spec.Completions {
		args := strings.NewReplacer("$(SHARD)", fmt.Sprint(k), "$(POD_NAME)", fmt.Sprint("pod-", k)).Replace(strings.Join(worker.Args, " "))
		workers = append(workers, s.start(b, "", args))
	}
	for _, worker := range workers {
		worker.wait("worker-MB")
	}
	s.kubectl(b, "", "wait", "lbp/fleet", "--for=condition=Ready", "--timeout=5m")
	if err := manager.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		b.Fatal(err)
	}
	manager.wait("manager-MB")
}

func logHeadline(b *testing.B, table string) {
	headline, _, _ := strings.Cut(table, "\n\n")
	b.Log("\n" + headline)
}

// process is a run of the program that tells its peak memory. See TestMain.
type process struct {
	b           *testing.B
	cmd         *exec.Cmd
	status      string
	out, errors *strings.Builder
}

func (s server) start(b *testing.B, stdin, args string) process {
	p := process{b, s.command(b, stdin, strings.Fields(args)...), filepath.Join(b.TempDir(), "status"), &strings.Builder{}, &strings.Builder{}}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(p.cmd.Env, "NORMLB_TEST_STATUS="+p.status), p.out, p.errors
	if err := p.cmd.Start(); err != nil {
		b.Fatal(err)
	}
	return p
}

// wait reports the peak memory under a name, and returns the output.
func (p process) wait(metric string) string {
	if err := p.cmd.Wait(); err != nil {
		p.b.Fatalf("%v: %v\n%s", p.cmd.Args, err, p.errors)
	}
	status, err := os.ReadFile(p.status)
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if peak == nil {
		p.b.Fatalf("no peak memory in the process's status: %v", err)
	}
	kibibytes, err := strconv.ParseFloat(string(peak[1]), 64)
	if err != nil {
		p.b.Fatal(err)
	}
	p.b.ReportMetric(kibibytes*1024/1e6, metric)
	return p.out.String()
}

// fleet generates four pools in three zones, with no two nodes equal. One node in a hundred is
// cordoned, and each runs two DaemonSet pods. The other pods belong to workloads of up to 60
// replicas, half of which have some rule, and lie on random nodes with room for them.
func fleet(nodeCount, podCount int) *world {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 2)), world: &world{}}
	w := g.world
	// hosts holds the nodes of each pool and zone, and under no pool those that have no taint.
	type place struct{ pool, zone string }
	hosts, free := map[place][]string{}, map[string][2]int{}
	for _, pool := range []struct {
		name                  string
		percent, cores, gibis int
	}{{"general", 60, 20, 64}, {"compute", 25, 32, 64}, {"memory", 10, 16, 128}, {"batch", 5, 64, 256}} {
		for k := range nodeCount * pool.percent / 100 {
			name, at := fmt.Sprintf("%s-%04x", pool.name, k*40503%65536), fmt.Sprint("z", k%3)
			millicores, mebis := 1000*pool.cores-k, pool.gibis<<10-g.IntN(2048)
			n := newNode(name, fmt.Sprintf("cpu=%dm memory=%dMi", millicores, mebis), fmt.Sprintf("pool=%s %s=%s", pool.name, zone, at))
			if len(w.nodes)%100 == 99 {
				cordoned(n)
			}
			if pool.name == "batch" {
				tainted("batch", corev1.TaintEffectNoSchedule)(n)
			} else {
				hosts[place{"", at}] = append(hosts[place{"", at}], name)
			}
			hosts[place{pool.name, at}] = append(hosts[place{pool.name, at}], name)
			free[name], w.nodes = [2]int{millicores - 350, mebis - 328}, append(w.nodes, n)
			w.addDriver(name, 25)
			w.pods = append(w.pods,
				newPod("logs-"+name, name, "cpu=100m memory=200Mi", daemon, selecting(host+"="+name)),
				newPod("network-"+name, name, "cpu=250m memory=128Mi", daemon, selecting(host+"="+name), listening("", 9100)))
		}
	}

	for ; len(w.pods) < podCount; g.workloads++ {
		millicores, mebis := pick(g, 0, 10, 50, 100, 100, 100, 150, 200, 250, 250, 300, 500, 500, 750, 1000, 1500, 2000), 64<<g.IntN(7)
		changes, pool, stateful := fleetRules(g)
		var taken []string
		for replica := range min(1+g.IntN(60), podCount-len(w.pods)) {
			// A pod that finds no room stays pending.
			node, at := "", fmt.Sprint("z", replica%3)
			for try := 0; try < 100 && node == ""; try++ {
				if name := pick(g, hosts[place{pool, at}]...); free[name][0] >= millicores && free[name][1] >= mebis && !slices.Contains(taken, name) {
					node, taken, free[name] = name, append(taken, name), [2]int{free[name][0] - millicores, free[name][1] - mebis}
				}
			}
			p := newPod(fmt.Sprintf("w%d-7d9c6b5f4-%05x", g.workloads, replica*40503%(1<<20)), node, fmt.Sprintf("cpu=%dm memory=%dMi", millicores, mebis), changes...)
			if stateful {
				w.addVolume(p.Name, reachedFrom(zone, at))
				with(p, []change{mounting(p.Name), labelled("statefulset.kubernetes.io/pod-name=" + p.Name)})
			}
			w.pods = append(w.pods, p)
		}
	}
	return w
}

// fleetRules draws what the pods of the next workload have in common.
func fleetRules(g *generator) (changes []change, pool string, stateful bool) {
	changes = []change{labelled("pod-template-hash=7d9c6b5f4 tier=service"), func(p *corev1.Pod) {
		// Real pods are mostly what a snapshot does not need.
		for k := range 20 {
			p.Spec.Containers[0].Env = append(p.Spec.Containers[0].Env, corev1.EnvVar{Name: fmt.Sprint("SETTING_", k), Value: strings.Repeat("x", 40)})
		}
	}}
	if g.IntN(6) == 0 {
		pool = pick(g, "batch", "batch", "memory", "compute", "compute", "general")
		changes = append(changes, selecting("pool="+pool), tolerating(pool))
	}
	switch k := g.IntN(200); {
	case k < 30:
		changes = append(changes, avoiding(term(g.next(), host)))
	case k < 60:
		changes = append(changes, spreading(g.next(), zone, 1))
	case k < 70:
		changes = append(changes, spreading(g.next(), zone, 1), spreading(g.next(), host, 1))
	case k < 74:
		changes = append(changes, near(term(fmt.Sprint("app=w", g.IntN(g.workloads+1)), zone)))
	case k < 76:
		changes = append(changes, listening("", int32(10000+g.workloads)))
	case k < 78:
		changes = append(changes, avoiding(term(fmt.Sprint("app=w", g.IntN(g.workloads+1)), host)))
	case k < 79:
		changes = append(changes, marked("karpenter.sh/do-not-disrupt=true"))
	case k < 85:
		stateful = true
	}
	if g.IntN(4) == 0 {
		g.world.addBudget(fmt.Sprint("w", g.workloads), g.next(), int32(g.IntN(50)))
	}
	return changes, pool, stateful
}

// BenchmarkTake leaves the API server out.
func BenchmarkTake(b *testing.B) {
	w := fleet(5000, 150_000)
	for b.Loop() {
		s, err := w.take(Options{})
		if err != nil {
			b.Fatal(err)
		}
		b.Log("\n" + strings.Join(s.Notices, "\n"))
	}
}

// BenchmarkCatalogue times the whole command, on a dump of 1,000 nodes and 30,000 pods with 800
// instance types. Run it with -benchtime=1x.
func BenchmarkCatalogue(b *testing.B) {
	w, types, folder := fleet(1000, 30_000), manyTypes(800), b.TempDir()
	table := "type,cpu,memory,price\n"
	for _, m := range types {
		table += fmt.Sprintf("%s,%s,%s,%.4f\n", m.Name, m.Allocatable["cpu"], m.Allocatable["memory"], *m.Price)
	}
	for _, n := range w.nodes {
		n.Labels[instanceType] = map[string]string{"general": "t169", "compute": "t95", "memory": "t567", "batch": "t271"}[n.Labels["pool"]]
	}
	dump := must(json.Marshal(listed(typed(w.nodes), typed(w.pods), typed(w.claims), typed(w.volumes), typed(w.csiNodes), typed(w.budgets))))
	for name, data := range map[string][]byte{"dump.json": dump, "types.csv": []byte(table)} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	b.Chdir(folder)
	s, problem := server{Env: &testenv.Env{}}, ""
	b.Run("snapshot", func(b *testing.B) {
		for b.Loop() {
			p := s.start(b, "", "snapshot -f dump.json --resource=cpu,memory --pool=pool --catalogue=types.csv")
			problem = p.wait("peak-MB")
			b.Log("\n" + p.errors.String())
		}
	})
	b.Run("solve", func(b *testing.B) {
		for b.Loop() {
			logHeadline(b, s.start(b, problem, "solve - --capacity=0.85 --time-limit=30s").wait("peak-MB"))
		}
	})
}
