package manifest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
)

// randomTable does not compress well, so that few rows fill a ConfigMap.
func randomTable(header string, jobs int) string {
	random := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	text.WriteString(header)
	for range jobs {
		fmt.Fprintf(&text, "\n\"%x, %x\"", random.Uint64(), random.Uint64())
		for range strings.Count(header, ",") {
			fmt.Fprint(&text, ",", random.Float64())
		}
	}
	return text.String()
}

func objectsOf(t *testing.T, name string, machines []v1alpha1.Machine, text string) ([]Object, *spec.Input) {
	problem := &v1alpha1.LoadBalanceProblem{Spec: v1alpha1.LoadBalanceProblemSpec{Machines: machines}}
	problem.Name = name
	in, err := spec.Load(&problem.Spec, []source.Source{source.Bytes("t", []byte(text))}, spec.Cluster)
	if err != nil {
		t.Fatal(err)
	}
	objects, err := Objects(problem, in)
	if err != nil {
		t.Fatal(err)
	}
	return objects, in
}

func TestObjectsHoldTheSameProblem(t *testing.T) {
	speeds := []v1alpha1.Machine{{Name: "size", Speed: new(3.0)}, {Name: "y", Count: new(int32(2))}}
	for _, c := range []struct {
		name       string
		machines   []v1alpha1.Machine
		text       string
		configMaps int
	}{
		{"small", nil, "job,a,b,current\nx,1,,a\nz,2,3,\n", 0},
		{"small-with-speeds", speeds, "job,seconds\nx,1\n", 0},
		{"large", nil, randomTable("job,a,b,c,current", 8000), 3},
		{strings.Repeat("long.", 50) + "end", speeds, randomTable("job,seconds", 3000), 1},
	} {
		objects, want := objectsOf(t, c.name, c.machines, c.text)
		if len(objects) != c.configMaps+1 {
			t.Errorf("%s: got %d objects, want %d", c.name, len(objects), c.configMaps+1)
		}
		for _, object := range objects {
			if NeedsServerSide(object) || validation.IsDNS1123Subdomain(object.GetName()) != nil {
				t.Errorf("kubectl apply would refuse %s of %d bytes", object.GetName(), encodedSize(object))
			}
		}

		var out bytes.Buffer
		if err := WriteYAML(&out, objects...); err != nil {
			t.Fatal(err)
		}
		problem, file, err := read(out.String())
		if err != nil {
			t.Fatal(err)
		}
		tables, err := spec.ConfigMapSources(&problem.Spec, func(name string) (*corev1.ConfigMap, error) { return file.ConfigMap("", name), nil })
		if err != nil {
			t.Fatal(err)
		}
		got, err := spec.Load(&problem.Spec, tables, spec.Cluster)
		if err != nil || !slices.Equal(got.Jobs, want.Jobs) || !slices.Equal(got.Problem.Sizes, want.Problem.Sizes) || !slices.Equal(got.Current, want.Current) {
			t.Errorf("%s reads back differently: %v", c.name, err)
		}
	}
}

func TestObjectsHoldLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	problem := &v1alpha1.LoadBalanceProblem{}
	s := &problem.Spec
	problem.Name, s.Capacity, s.Spread = "p", &v1alpha1.Capacity{Target: 0.8}, []v1alpha1.Spread{{Group: "app*", Per: "zone", Max: 2}}
	quantity := func(most int, suffix string) v1alpha1.Quantity {
		return v1alpha1.Quantity(fmt.Sprint(1+random.IntN(most), suffix))
	}
	for e := range 1500 {
		s.Machines = append(s.Machines, v1alpha1.Machine{
			Name: fmt.Sprint("node ", e), Price: new(random.Float64()), Labels: map[string]string{"zone": fmt.Sprint(e % 3), "role": ""},
			Allocatable: v1alpha1.ResourceList{"cpu": quantity(64, ""), "Size (GiB)": quantity(999, "Gi")}, Used: v1alpha1.ResourceList{"cpu": quantity(900, "m")},
		})
	}
	for j := range 4000 {
		s.Jobs = append(s.Jobs, v1alpha1.Job{
			Name: fmt.Sprint("pod", j), Current: fmt.Sprint("node ", j%1500), Pinned: j%9 == 0,
			Requests: v1alpha1.ResourceList{"cpu": quantity(999, "m"), "Size (GiB)": quantity(999, "Mi")},
			Groups:   []string{fmt.Sprint("app", j/7), "a;b"}[:j%3], Allowed: []string{"zone=1", "node 7", "role="}[:j%4],
		})
	}
	want, err := spec.Load(s, nil, spec.Cluster)
	if err != nil {
		t.Fatal(err)
	}
	objects, err := Objects(problem, want)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := WriteYAML(&out, objects...); err != nil {
		t.Fatal(err)
	}
	stored, file, err := read(out.String())
	if err != nil {
		t.Fatal(err)
	}
	tables, err := spec.ConfigMapSources(&stored.Spec, func(name string) (*corev1.ConfigMap, error) { return file.ConfigMap("", name), nil })
	if err != nil {
		t.Fatal(err)
	}
	digest := spec.Digest(&stored.Spec, tables)
	got, err := spec.Load(&stored.Spec, tables, spec.Cluster)
	if err != nil || !reflect.DeepEqual(got.Problem, want.Problem) || !reflect.DeepEqual(got.Entries()[7].Labels, s.Machines[7].Labels) {
		t.Errorf("the problem reads back differently: %v", err)
	}
	if stored.Spec.Machines != nil || stored.Spec.Jobs != nil || spec.Digest(&stored.Spec, tables) != digest || spec.Digest(&stored.Spec, tables[1:]) == digest {
		t.Error("the machines and the jobs must stay in their tables, and count in the digest")
	}
}

func TestConfigMapsAreNamedByContent(t *testing.T) {
	name := func(text string) string {
		objects, _ := objectsOf(t, "p", nil, text)
		return objects[0].GetName()
	}
	text := randomTable("job,a,b", 2000)
	if clean := name(text); name("\ufeff"+text) != clean || name(text+"\nmore,1,1") == clean {
		t.Error("the name must change with the jobs, and only with them")
	}
}

func TestObjectsRefuseWhatATableCannotHold(t *testing.T) {
	problem := &v1alpha1.LoadBalanceProblem{}
	problem.Spec.Machines = []v1alpha1.Machine{{Name: "current"}, {Name: "next"}}
	for j := range 8000 {
		problem.Spec.Jobs = append(problem.Spec.Jobs, v1alpha1.Job{Name: fmt.Sprint("j", j), Sizes: map[string]float64{"current": 1, "next": 2}})
	}
	in, err := spec.Load(&problem.Spec, nil, spec.Cluster)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Objects(problem, in); err == nil || !strings.Contains(err.Error(), "rename") {
		t.Errorf("got %v", err)
	}
}
