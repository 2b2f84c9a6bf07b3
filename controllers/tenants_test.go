package controllers_test

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	authorizationv1 "k8s.io/api/authorization/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/solver"
)

func (f *fixture) clientOf(cluster *rest.Config) client.Client {
	f.Helper()
	c, err := client.New(cluster, client.Options{Scheme: admin.Scheme(), Mapper: admin.RESTMapper()})
	f.must(err)
	return c
}

// rights lists what a user may do in a namespace beyond what every user may, as
// "VERB RESOURCE NAME".
func (f *fixture) rights(cluster *rest.Config, namespace string) []string {
	f.Helper()
	review := &authorizationv1.SelfSubjectRulesReview{Spec: authorizationv1.SelfSubjectRulesReviewSpec{Namespace: namespace}}
	f.must(f.clientOf(cluster).Create(f.Context(), review))
	var rights []string
	for _, rule := range review.Status.ResourceRules {
		names := rule.ResourceNames
		if len(names) == 0 {
			names = []string{"*"}
		}
		for _, resource := range rule.Resources {
			for _, verb := range rule.Verbs {
				for _, name := range names {
					if !strings.HasPrefix(resource, "selfsubject") && resource != "clustertrustbundles" {
						rights = append(rights, verb+" "+resource+" "+name)
					}
				}
			}
		}
	}
	slices.Sort(rights)
	return slices.Compact(rights)
}

func (f *fixture) awaitRights(cluster *rest.Config, want ...string) {
	f.Helper()
	slices.Sort(want)
	f.eventually(func() error {
		if got := f.rights(cluster, f.namespace); !slices.Equal(got, want) {
			return fmt.Errorf("the rights are %q, not %q", got, want)
		}
		return nil
	})
}

func TestWorkerHasOnlyItsOwnRun(t *testing.T) {
	f := start(t)
	f.offer("jobs", "job,size\na,5\n")
	f.offer("payroll", "job,size\na,5\n")
	f.name = "other"
	f.create(hard(1))
	other := f.job()
	otherShard := f.firstShard(other)
	f.awaitRights(asWorker(other), "get loadbalanceproblems other",
		"get loadbalanceshards "+otherShard.Name, "update loadbalanceshards/status "+otherShard.Name)

	f.name = "nightly"
	f.create(f.parse(`{solver: {workers: 1}, ` + fromTable[1:]))
	job := f.job()
	own := f.firstShard(job)
	f.awaitRights(asWorker(job), "get loadbalanceproblems nightly", "get configmaps jobs",
		"get loadbalanceshards "+own.Name, "update loadbalanceshards/status "+own.Name)
	if rights := f.rights(asWorker(job), "default"); len(rights) > 0 {
		t.Errorf("in another namespace the worker may %q", rights)
	}

	c, ctx := f.clientOf(asWorker(job)), t.Context()
	for what, err := range map[string]error{
		"read another problem":       c.Get(ctx, f.key("other"), &problem{}),
		"read another input":         c.Get(ctx, f.key("payroll"), &corev1.ConfigMap{}),
		"list ConfigMaps":            c.List(ctx, &corev1.ConfigMapList{}, client.InNamespace(f.namespace)),
		"list Secrets":               c.List(ctx, &corev1.SecretList{}, client.InNamespace(f.namespace)),
		"report for another run":     c.Status().Update(ctx, otherShard),
		"change its shard":           c.Update(ctx, own),
		"write its problem's status": c.Status().Update(ctx, f.get()),
	} {
		if !apierrors.IsForbidden(err) {
			t.Errorf("%s: want Forbidden, got %v", what, err)
		}
	}
	f.work(0)
	f.awaitSolved()
	f.awaitRights(asWorker(job))
}

func TestManagerSeesOnlyWhatIsItsOwn(t *testing.T) {
	f := start(t)
	private := &corev1.ConfigMap{ObjectMeta: f.meta("jobs"), Data: map[string]string{"jobs.csv": "job,size\na,hunter2\n"}}
	f.must(admin.Create(t.Context(), private))
	f.create(f.parse(fromTable))
	f.await(progressing, v1alpha1.ReasonInputNotFound)
	if reads := f.sent(func(request string) bool { return strings.Contains(request, "/configmaps/") }); len(reads) > 0 {
		t.Errorf("the manager read a ConfigMap that was not offered: %v", reads)
	}
	for _, right := range f.rights(env.As(managerUser), "normlb-system") {
		if strings.Contains(right, "secrets") || strings.HasPrefix(right, "* ") || strings.Contains(right, " * ") ||
			strings.HasPrefix(right, "escalate") || strings.HasPrefix(right, "bind") {
			t.Errorf("the manager may %s", right)
		}
	}

	watches := f.sent(func(request string) bool { return strings.Contains(request, "watch=true") })
	if len(watches) == 0 {
		t.Fatal("no watch was seen")
	}
	for _, watch := range watches {
		address, err := url.Parse(strings.TrimPrefix(watch, "GET "))
		f.must(err)
		want := "app.kubernetes.io/managed-by=normlb"
		switch filepath.Base(address.Path) {
		case "loadbalanceproblems":
			want = ""
		case "configmaps":
			want = "normlb.io/input=true"
		}
		if got := address.Query().Get("labelSelector"); got != want {
			t.Errorf("%s is watched with the selector %q, not %q", address.Path, got, want)
		}
	}
}

func TestManagerAdoptsNothing(t *testing.T) {
	f := start(t)
	f.create(hard(1))
	job := f.job()
	// The condition names the first obstacle, so these go against the order of creation.
	for _, kind := range []client.Object{job, &corev1.ServiceAccount{ObjectMeta: f.meta(runOf(job))}, f.firstShard(job)} {
		// Without its owner, an object with the right name and labels is a stranger's.
		f.must(admin.Get(t.Context(), client.ObjectKeyFromObject(kind), kind))
		kind.SetOwnerReferences(nil)
		f.must(admin.Update(t.Context(), kind))
		f.await(progressing, v1alpha1.ReasonCreateFailed, says(kind.GetName()+": an object of that name belongs to someone else"))
	}
	f.patch(`{"metadata":{"annotations":{"normlb.io/requested-at":"again"}}}`)
	f.awaitSolving()
	f.work(0)
	f.awaitSolved()
	f.settle()
	strangers := slices.DeleteFunc(f.children(), func(child client.Object) bool { return len(child.GetOwnerReferences()) > 0 })
	if len(strangers) != 3 {
		t.Errorf("%d of the 3 unowned objects are left alone", len(strangers))
	}
}

func TestAdministratorAllowsAndDeniesKeys(t *testing.T) {
	f := newFixture(t)
	f.startManager(env.As(managerUser), manager.Options{AllowKeys: []string{"proxy.istio.io/config"}, DenyKeys: []string{"example.com/*"}})
	f.create(f.parse(`{pod: {annotations: {proxy.istio.io/config: "{}", example.com/sidecar: mine}}, ` + easy[1:]))
	f.await(stalled, v1alpha1.ReasonInvalidSpec, says(`"example.com/sidecar" is denied`))
	if children := f.children(); len(children) > 0 {
		t.Errorf("the run began with %d objects", len(children))
	}
	f.patch(`{"spec":{"pod":{"annotations":{"example.com/sidecar":null}}}}`)
	f.awaitSolving()
	if got := f.job().Spec.Template.Annotations; got["proxy.istio.io/config"] != "{}" {
		t.Errorf("the pods have the annotations %v", got)
	}
}

// report solves a shard of some problem outside any worker.
func (f *fixture) report(given v1alpha1.LoadBalanceProblemSpec, index int) solver.Report {
	f.Helper()
	in, err := spec.Load(&given, nil, spec.Cluster)
	f.must(err)
	plan, err := solver.Plan(in.Problem, in.Options)
	f.must(err)
	report, err := solver.RunShard(f.Context(), in.Problem, in.Options, plan[index], nil)
	f.must(err)
	return report
}

func TestFalseReportsAreRejected(t *testing.T) {
	for name, spoil := range map[string]func(f *fixture, r *solver.Report){
		"false objective":       func(_ *fixture, r *solver.Report) { r.Objective, r.LowerBound = 1, 1 },
		"bound above objective": func(_ *fixture, r *solver.Report) { r.LowerBound = 2 * r.Objective },
		"another shard's":       func(_ *fixture, r *solver.Report) { r.Index = 1 },
		"missing jobs": func(f *fixture, r *solver.Report) {
			fewer := hard(2)
			fewer.Jobs = fewer.Jobs[:50]
			*r = f.report(fewer, 0)
		},
		"cut short": nil,
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(hard(2))
			object, report := f.firstShard(f.job()), f.report(hard(2), 0)
			if spoil != nil {
				spoil(f, &report)
			}
			f.must(shard.SetReport(&object.Status, report))
			if spoil == nil {
				object.Status.Report = object.Status.Report[:40]
			}
			f.must(admin.Status().Update(t.Context(), object))
			if p := f.awaitSolving(says("worker 0: its report was rejected")); p.Status.Objective != nil {
				t.Errorf("the objective %v is shown", *p.Status.Objective)
			}
			f.work(1)
			harness.Recheck(t, f.await(healthy, v1alpha1.ReasonWorkersLost, says("rejected")))
		})
	}
}

func TestBoundAboveAKnownObjectiveIsNotShown(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	crude := hard(2)
	crude.Solver.Effort, crude.Solver.Algorithm = new(int64(1)), v1alpha1.AlgorithmLPRounding
	object, report := f.firstShard(f.job()), f.report(crude, 0)
	honest := f.report(hard(2), 1)
	if honest.Objective >= report.Objective {
		t.Fatalf("the test needs a crude report, but %v is no worse than %v", report.Objective, honest.Objective)
	}
	report.LowerBound = report.Objective
	f.work(1)
	f.must(shard.SetReport(&object.Status, report))
	f.must(admin.Status().Update(t.Context(), object))
	if status := f.awaitSolved().Status; *status.LowerBound >= *status.Objective || status.StopReason == v1alpha1.StopOptimal {
		t.Errorf("the false bound %v gave the bound %v and %s", report.LowerBound, *status.LowerBound, status.StopReason)
	}
}

func TestManagerConfinedToANamespace(t *testing.T) {
	f := newFixture(t)
	dir := t.TempDir()
	base, err := filepath.Rel(dir, checkout.Path("config", "namespaced"))
	f.must(err)
	f.must(os.WriteFile(filepath.Join(dir, "kustomization.yaml"), []byte("namespace: "+f.namespace+"\nresources: ["+base+"]"), 0o600))
	manifests := f.kubectl("", "kustomize", dir)
	f.contains(manifests, "--watch-namespace=$(POD_NAMESPACE)")
	if strings.Contains(manifests, "kind: ClusterRoleBinding") {
		t.Error("the overlay binds a role for the whole cluster")
	}
	f.kubectl(manifests, "apply", "-f", "-")

	user := "system:serviceaccount:" + f.namespace + ":normlb-manager"
	f.eventually(func() error {
		if rights := f.rights(env.As(user), f.namespace); !slices.Contains(rights, "create jobs *") || !slices.Contains(rights, "get pods *") {
			return fmt.Errorf("the rights are %q", rights)
		}
		return nil
	})
	if rights := f.rights(env.As(user), "default"); len(rights) > 0 {
		t.Errorf("in another namespace the manager may %q", rights)
	}
	f.startManager(env.As(user), manager.Options{LeaderElection: true, PodNamespace: f.namespace})
	f.create(f.parse(easy))
	f.work(0)
	f.awaitSolved()
}

func TestViewerAndEditorRoles(t *testing.T) {
	f := newFixture(t)
	var read []string
	for _, verb := range []string{"get", "list", "watch"} {
		read = append(read, verb+" loadbalanceproblems *", verb+" loadbalanceshards *", verb+" loadbalancedeals *")
	}
	edit := slices.Clone(read)
	for _, verb := range []string{"create", "update", "patch", "delete", "deletecollection"} {
		edit = append(edit, verb+" loadbalanceproblems *")
	}
	for role, want := range map[string][]string{"normlb-viewer": read, "normlb-editor": edit} {
		f.must(admin.Create(t.Context(), &rbacv1.RoleBinding{
			ObjectMeta: f.meta(role),
			RoleRef:    rbacv1.RoleRef{Kind: "ClusterRole", Name: role},
			Subjects:   []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: role}},
		}))
		f.awaitRights(env.As(role), want...)
	}
}
