package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// An input is a problem that is loaded, valid and planned.
type input struct {
	*spec.Input

	plan []solver.Shard
	// bytes is about the memory that it takes.
	bytes int64
}

// inRounds tells whether the run's effort is divided into rounds.
func (in *input) inRounds() bool { return in.plan[0].Rounds > 1 }

// readProblem reads a problem from the API server. If it does not decode, the
// result has only its metadata, and undecodable says why.
func (r *reconciler) readProblem(ctx context.Context, key client.ObjectKey) (problem *v1alpha1.LoadBalanceProblem, undecodable, err error) {
	problem = &v1alpha1.LoadBalanceProblem{}
	if err := r.live.Get(ctx, key, problem); err == nil || apierrors.IsNotFound(err) {
		return problem, nil, err
	}
	// The client does not tell a failure to decode from a failure of the network.
	var raw unstructured.Unstructured
	raw.SetGroupVersionKind(problemKind)
	if err := r.live.Get(ctx, key, &raw); err != nil {
		return nil, nil, err
	}
	convert := func(without string) error {
		delete(raw.Object, without)
		*problem = v1alpha1.LoadBalanceProblem{}
		return runtime.DefaultUnstructuredConverter.FromUnstructured(raw.Object, problem)
	}
	if convert("") == nil {
		return problem, nil, nil
	}
	// A status that someone has garbled is as good as lost, and is made again.
	if undecodable = convert("status"); undecodable == nil {
		return problem, nil, nil
	}
	return problem, &trouble{v1alpha1.ReasonInvalidSpec, "cannot read the spec: " + undecodable.Error()}, convert("spec")
}

func configMapNames(problem *v1alpha1.LoadBalanceProblem) []string {
	var names []string
	for _, from := range slices.Concat(problem.Spec.MachinesFrom, problem.Spec.JobsFrom) {
		names = append(names, from.ConfigMapKeyRef.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// digestInput returns the digest of the problem's input. It reads the
// ConfigMaps only if one of them or the spec has changed.
func (p *pass) digestInput(ctx context.Context) (string, error) {
	versions := []string{fmt.Sprint(p.problem.Generation)}
	for _, name := range configMapNames(p.problem) {
		cached := metadataOf(configMapKind)
		err := p.cache.Get(ctx, client.ObjectKey{Namespace: p.problem.Namespace, Name: name}, cached)
		if apierrors.IsNotFound(err) {
			return "", notOffered(name)
		} else if err != nil {
			return "", err
		}
		versions = append(versions, cached.ResourceVersion)
	}
	if !slices.Equal(versions, p.memo.versions) {
		if err := p.fetchTables(ctx); err != nil {
			return "", err
		}
		p.memo.versions = versions
		p.memory.setInput(p.memo, nil)
		p.memo.digest = spec.Digest(&p.problem.Spec, p.tables)
	}
	return p.memo.digest, nil
}

func (p *pass) fetchTables(ctx context.Context) (err error) {
	p.tables, err = spec.ConfigMapSources(&p.problem.Spec, func(name string) (*corev1.ConfigMap, error) {
		var configMap corev1.ConfigMap
		err := p.live.Get(ctx, client.ObjectKey{Namespace: p.problem.Namespace, Name: name}, &configMap)
		if apierrors.IsNotFound(err) || (err == nil && configMap.Labels[v1alpha1.InputLabel] != "true") {
			return nil, notOffered(name)
		}
		return &configMap, err
	})
	if bad := (*diagnose.Error)(nil); errors.As(err, &bad) {
		p.clearResult()
		return invalid(err)
	}
	return err
}

// notOffered does not say which of the two it is, so that a problem cannot be
// used to learn anything about other ConfigMaps.
func notOffered(name string) *trouble {
	return &trouble{
		v1alpha1.ReasonInputNotFound,
		fmt.Sprintf("the ConfigMap %s is missing or lacks the label %s: \"true\"", name, v1alpha1.InputLabel),
	}
}

func invalid(err error) *trouble {
	return &trouble{v1alpha1.ReasonInvalidSpec, strings.ReplaceAll(err.Error(), "\n", "; ")}
}

// awaitInput waits for a ConfigMap, and past the progress deadline says that it
// is overdue. A result stays, in case the ConfigMap is only being replaced.
func (p *pass) awaitInput(cause *trouble) {
	if p.problem.Status.CompletionTime == nil || !p.sameRequest() {
		p.clearResult()
	}
	if p.problem.Spec.Suspend {
		p.mark(held, v1alpha1.ReasonSuspended, suspended+"; "+cause.message)
		return
	}
	if p.inputOverdue() {
		p.mark(stuck, cause.reason, cause.message)
	} else {
		p.mark(working, cause.reason, cause.message)
	}
}

// loadInput returns the input of digestInput, or why it cannot be solved.
func (p *pass) loadInput(ctx context.Context) (*input, error) {
	if in := p.memory.inputOf(p.memo); in != nil {
		return in, nil
	}
	if len(p.tables) < len(p.problem.Spec.MachinesFrom)+len(p.problem.Spec.JobsFrom) {
		if err := p.fetchTables(ctx); err != nil {
			return nil, err
		}
		if spec.Digest(&p.problem.Spec, p.tables) != p.memo.digest {
			p.memo.versions = nil
			return nil, errors.New("a ConfigMap changed while it was being read")
		}
	}

	p.memory.loading.Lock()
	defer p.memory.loading.Unlock()
	given := p.problem.Spec // Load fills in the machines of tables, which the stored object does not hold.
	loaded, err := spec.Load(&given, p.tables, spec.Cluster)
	if err != nil {
		return nil, invalid(err)
	}
	plan, err := solver.Plan(loaded.Problem, loaded.Options)
	if err != nil {
		return nil, invalid(err)
	}
	if err := loaded.Fits(p.problem); err != nil {
		return nil, &trouble{v1alpha1.ReasonTooLarge, err.Error()}
	}
	in := &input{Input: loaded, plan: plan, bytes: footprint(loaded)}
	p.memory.setInput(p.memo, in)
	return in, nil
}

// footprint estimates the memory of a loaded input.
func footprint(in *spec.Input) int64 {
	const perSize, perName, perRules, perAmount = 8, 128, 128, 16
	// The solver's searches keep tables of their own for each rule and each list of allowed entries.
	const perMember, perAllowed = 64, 16
	bytes := int64(len(in.Problem.Sizes))*perSize + int64(in.Members())*perMember
	if l := in.Problem.Limits; l != nil {
		bytes += int64(len(in.Jobs)+len(in.Machines)) * int64(perRules+l.Resources*perAmount)
		for _, entries := range l.Allowed {
			bytes += int64(len(entries)) * perAllowed
		}
	}
	for _, name := range slices.Concat(in.Jobs, in.Machines) {
		bytes += perName + int64(len(name))
	}
	for j := range in.Jobs {
		bytes += int64(len(in.Note(j)))
	}
	return bytes
}
