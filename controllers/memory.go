package controllers

import (
	"context"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/normlb/normlb/api/v1alpha1"
)

// inputBudget is the memory for loaded inputs between passes. It holds one input
// at the limits; past it, the least recently used are dropped and read again.
const inputBudget = 384 << 20

// memory saves work between passes. A restart loses it and no result.
type memory struct {
	mutex sync.Mutex
	memos map[types.NamespacedName]*memo
	// loaded holds the memos that have an input, the most recently used last.
	loaded []*memo
	// loading lets one input be parsed at a time, which bounds the peak.
	loading sync.Mutex
}

// A memo is what is remembered of one problem.
type memo struct {
	// The memory's mutex guards these.
	uid        types.UID
	configMaps []string
	input      *input

	// Passes over one problem never overlap, so the rest need no lock.

	// digest is that of the input at versions: the spec's and each ConfigMap's.
	versions      []string
	digest        string
	statusWritten time.Time
	run           runMemo
}

// of returns the problem's memo. It notes the problem's ConfigMaps before they
// are looked up, so that no change to one is missed.
func (m *memory) of(problem *v1alpha1.LoadBalanceProblem) *memo {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.memos == nil {
		m.memos = map[types.NamespacedName]*memo{}
	}
	key := client.ObjectKeyFromObject(problem)
	found := m.memos[key]
	if found == nil || found.uid != problem.UID {
		m.unload(found)
		found = &memo{uid: problem.UID}
		m.memos[key] = found
	}
	found.configMaps = configMapNames(problem)
	return found
}

// recall returns the memo under a name, or nil.
func (m *memory) recall(key types.NamespacedName) *memo {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.memos[key]
}

func (m *memory) forget(key types.NamespacedName) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.unload(m.memos[key])
	delete(m.memos, key)
}

// inputOf returns the memo's input, or nil.
func (m *memory) inputOf(of *memo) *input {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if i := slices.Index(m.loaded, of); i >= 0 {
		m.loaded = append(slices.Delete(m.loaded, i, i+1), of)
	}
	return of.input
}

// setInput stores the memo's input, or with nil drops it.
func (m *memory) setInput(of *memo, in *input) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.unload(of)
	if in == nil {
		return
	}
	total := in.bytes
	for _, other := range slices.Backward(slices.Clone(m.loaded)) {
		if total += other.input.bytes; total > inputBudget {
			m.unload(other)
		}
	}
	of.input = in
	m.loaded = append(m.loaded, of)
}

func (m *memory) unload(of *memo) {
	if i := slices.Index(m.loaded, of); i >= 0 {
		m.loaded = slices.Delete(m.loaded, i, i+1)
		of.input = nil
	}
}

// readersOf returns the problems that name a ConfigMap.
func (m *memory) readersOf(_ context.Context, configMap client.Object) []reconcile.Request {
	return m.find(configMap.GetNamespace(), func(of *memo) bool { return slices.Contains(of.configMaps, configMap.GetName()) })
}

// problemOf returns the problem that a pod works on. A label cannot hold a
// problem's name, which may have 253 characters.
func (m *memory) problemOf(_ context.Context, pod client.Object) []reconcile.Request {
	uid := types.UID(pod.GetLabels()[problemLabel])
	return m.find(pod.GetNamespace(), func(of *memo) bool { return of.uid == uid })
}

func (m *memory) find(namespace string, matches func(*memo) bool) []reconcile.Request {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	var requests []reconcile.Request
	for key, of := range m.memos {
		if key.Namespace == namespace && matches(of) {
			requests = append(requests, reconcile.Request{NamespacedName: key})
		}
	}
	return requests
}
