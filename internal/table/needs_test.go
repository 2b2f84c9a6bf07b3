package table

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/resource"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

var nodes = Fleet{Entries: []string{"small", "big one"}, Speeds: []float64{1, 1}, Resources: []string{"cpu", "memory"}}

func TestRequests(t *testing.T) {
	readings := []reading{
		{text: "pod,cpu,memory\na,500m,4Gi\nb,2,\n", want: "a+cpu:500m+memory:4Gi b+cpu:2+memory:0"},
		{text: "NAME   CPU(cores)   MEMORY(bytes)\na      250m         512Mi\n", want: "a+cpu:250m+memory:512Mi"},
		{text: "Pod;Memory [GiB];CPU\na;1,5;0,25\n", want: "a+cpu:250m+memory:1536Mi"},
		{text: "pod,cpu_millicores,memory_mb\na,900,512\n", want: "a+cpu:900m+memory:512Mi"},
		{text: "pod,memory\na,9007199254740993\nb,1.5 GB\nc,1e3\n", want: "a+memory:9007199254740993 b+memory:1536Mi c+memory:1k"},
		{text: `[{"name": "a", "requests": {"cpu": 0.1}, "groups": ["x y", "z"], "pinned": true, "current": "m"}]`, want: "a+cpu:100m+in(x y&z)+pinned@m"},
		{text: "pod,cpu,group\na,1,web\nb,1,Web.\n", want: "a+cpu:1+in(web) b+cpu:1+in(Web.)", told: `"web" and "Web." are taken as different groups`},
		{text: "pod,cpu,current\na,1,n1\nb,1,N1\n", want: "a+cpu:1@n1 b+cpu:1@N1", told: `"n1" and "N1" are taken as different current machines`},
		{text: "id,pod,cpu,size\n1,a,1,7\n", want: "a=7+cpu:1"},
		{text: "pod,cpu,small,big one\na,1,7,8\n", want: "small,big one: a=7,8+cpu:1"},
		{text: "pod,cpu,memory\na,1,2\n", options: Options{SizeColumn: "memory"}, want: "a=2+cpu:1+memory:2"},
		{text: "pod,cpu,restarts\na,1,7\n", options: Options{JobColumn: "pod"}, want: "a+cpu:1", told: `left out "restarts"`},
		{text: "pod,cpu,memory\na,1,1Gi\nb,500m,1Gi\nTotal,1500m,2Gi\n", want: "a+cpu:1+memory:1Gi b+cpu:500m+memory:1Gi"},
		{text: "pod,cpu\na,100m\na,1\n", options: Options{SumRepeats: true}, want: "a+cpu:1100m"},
		{text: "pod,cpu\na,1\n\fpod,memory\nb,2\n", want: "a+cpu:1+memory:0 b+cpu:0+memory:2"},
		{text: "pod,cpu,memroy\na,1,4Gi\n", refusal: `column "memroy": no machine has the resource "memroy"; did you mean "memory"?`},
		{text: "pod,memroy\na,4Gi\n", refusal: `did you mean "memory"?`},
		{text: "pod,cpu,priority\na,1,7\n", want: "a+cpu:1", told: `left out "priority"`},
		{text: "pod,cpu,CPU (m)\na,1,7\n", refusal: "is a second column for the resource"},
		{text: "pod,cpu\na,1\n\fb,3\n", refusal: `job "a" has no size`},
		{text: "pod,cpu\na,lots\nb,1\n", refusal: `row 2, column 2 ("cpu"): "lots" is not a quantity`},
		{text: "pod,cpu\na,-1\n", refusal: "is negative"},
		{text: "pod,cpu\na,1e999999999\n", refusal: "is too large"},
		{text: "pod,memory\na,9000Ei\n", refusal: "is too large"},
		{text: "pod;cpu\na;1,250\n", refusal: "may have a decimal mark or a thousands separator"},

		{text: "pod,cpu,group,allowed,pinned\na,1,web;db,small zone=b,yes\nb,1,-,big one,\n", want: "a+cpu:1+in(web&db)+on(small&zone=b)+pinned b+cpu:1+on(big one)"},
		{text: "pod,cpu,Groups\na,1,\"['x', 'y']\"\nb,1,7\n", want: "a+cpu:1+in(x&y) b+cpu:1+in(7)"},
		{text: "pod,cpu,group\na,1,team a\n", want: "a+cpu:1+in(team a)", told: "is taken as one group"},
		{text: "pod,cpu,gruop\na,1,web\n", refusal: `did you mean "group"?`},
		{text: "pod,cpu,pined\na,1,0\n", refusal: `did you mean "pinned"?`},
		{text: "pod,cpu,pinned\na,1,maybe\n", refusal: "is neither true nor false"},
	}
	for k := range readings {
		readings[k].fleet = nodes
	}
	check(t, readings)
}

// awkward draws texts that hold what a table gives a meaning to.
func awkward(random *rand.Rand) func() string {
	pieces := []string{"a", "job", "1", "total", ",", ";", "|", "\t", " ", `"`, "'", "\n", "#", "-", "n/a", "<none>", "é", "[", "]", "{", "=", "cpu", "size", "group", "(GiB)"}
	return func() (text string) {
		for range 1 + random.IntN(3) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
}

func some[T any](random *rand.Rand, draw func() T) (items []T) {
	for range random.IntN(3) {
		items = append(items, draw())
	}
	return items
}

func distinct(names []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

var quantities = []string{"0", "1", "250m", "1234m", "1n", "1536Mi", "9007199254740993", "12e6", "1500M"}

func TestWrittenNeedsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	name := awkward(random)
	for range 400 {
		want := &Table{Jobs: distinct(append(some(random, name), name())), Columns: [][]string{nil, {""}, distinct([]string{name(), name()})}[random.IntN(3)]}
		jobs := len(want.Jobs)
		want.Resources = distinct(append(some(random, name), name()))
		want.Requests = make([]Column[resource.Quantity], len(want.Resources))
		for r := range want.Requests {
			want.Requests[r].Index = make([]int32, jobs)
		}
		want.Groups.Index, want.Allowed.Index, want.Pinned.Index = make([]int32, jobs), make([]int32, jobs), make([]int32, jobs)
		version3 := random.IntN(2) == 0
		if version3 {
			want.MoveCosts.Index, want.Notes.Index = make([]int32, jobs), make([]int32, jobs)
		}
		for j := range jobs {
			if version3 {
				want.MoveCosts.set(j, []*int64{nil, new(int64(0)), new(random.Int64N(1 << 62))}[random.IntN(3)])
				want.Notes.set(j, []string{"", name()}[random.IntN(2)])
			}
			for range want.Columns {
				want.Sizes = append(want.Sizes, float64(random.IntN(3000))/1000)
			}
			for r := range want.Requests {
				want.Requests[r].set(j, resource.MustParse(quantities[random.IntN(len(quantities))]))
			}
			want.Groups.set(j, some(random, name))
			want.Allowed.set(j, some(random, name))
			want.Pinned.set(j, random.IntN(2) == 0)
			want.Current = append(want.Current, []string{"", name()}[random.IntN(2)])
		}
		got, err := readBack(want)
		if err != nil || strings.ReplaceAll(summary(got), "12M", "12e6") != summary(want) || got.Notices != nil {
			t.Fatalf("%q gives %+v, %v", summary(want), got, err)
		}
	}
}

func TestMachines(t *testing.T) {
	for text, want := range map[string]string{
		"node,count,cpu,memory,price,zone\nsmall,4,2,4Gi,0.08,a\n":              "[{name: small, count: 4, allocatable: {cpu: '2', memory: 4Gi}, price: 0.08, labels: {zone: a}}]",
		"Type;CPU;Memory (GiB);Price ($/h);Rack\nm5;0,5;1,5;$0,20;3\n":          "[{name: m5, allocatable: {cpu: 500m, memory: 1536Mi}, price: 0.2, labels: {Rack: '3'}}]",
		"name,cpu,used cpu,nvidia.com/gpu,floor\na,8,300m,,2\nb,8,,4,\n":        "[{name: a, allocatable: {cpu: '8'}, used: {cpu: 300m}, labels: {floor: '2'}}, {name: b, allocatable: {cpu: '8', nvidia.com/gpu: '4'}}]",
		"NAME   AGE   LABELS\na      12d   zone=x,role=\n":                      "[{name: a, labels: {AGE: 12d, zone: x, role: ''}}]",
		",host,speed,load\n0,a,1.5,3\n1,b,,\n":                                  "[{name: a, speed: 1.5, load: 3}, {name: b}]",
		"node,count,cpu\na,0,1\nb,2,1\nTotal,2,2\n":                             "[{name: b, count: 2, allocatable: {cpu: '1'}}]",
		"zone,node,cpu\nx,a,1\n":                                                "[{name: a, allocatable: {cpu: '1'}, labels: {zone: x}}]",
		"vm,host,cpu\na,x,1\n":                                                  "[{name: a, allocatable: {cpu: '1'}, labels: {host: x}}]",
		"host\na\nb\n":                                                          "[{name: a}, {name: b}]",
		"node,zone\na,x\n\fb\n":                                                 "[{name: a, labels: {zone: x}}, {name: b}]",
		`[{"name": "a", "allocatable": {"cpu": 2}, "labels": {"disk": "ssd"}}]`: "[{name: a, allocatable: {cpu: '2'}, labels: {disk: ssd}}]",
	} {
		var machines []v1alpha1.Machine
		if err := yaml.UnmarshalStrict([]byte(want), &machines); err != nil {
			t.Fatal(err)
		}
		if got, _, err := readMachines([]string{"floor"}, sources(text)...); err != nil || !reflect.DeepEqual(got, machines) {
			t.Errorf("%q gives %+v, %v; want %s", text, got, err, want)
		}
	}
}

func TestMistakesInMachines(t *testing.T) {
	for text, want := range map[string]string{
		"node,cuont\na,2\n":                   `column "cuont": is no field of a machine; did you mean "count"?`,
		"node,count\na,1.5\n":                 `row 2, column 2 ("count"): "1.5" is no count`,
		"node,count\na,11\n":                  "limit of 10 machines",
		"node,price\na,-1\n":                  "is negative",
		"node,speed\na,0\n":                   "is no speed",
		"node,cpu\na,2\nb,many\nc,many\n":     `row 3, column 2 ("cpu"): "many" is not a quantity`,
		"node,cpu,CPU (cores)\na,2,2\n":       `means the same as "cpu"`,
		"node,cpu\na,2\na,3\n":                `the name "a" is repeated from row 2`,
		"a\n\fa\n":                            "is repeated from t0",
		"a,2\nb,3\n":                          "there is no header",
		"cpu,memory\n2,4Gi\n":                 "has no names for the machines",
		"node,cpu\n":                          "has no machines",
		"node,labels\na,ssd\n":                "is no list of labels",
		"node\n" + strings.Repeat("a\n", 100): "limit of 10 machines",
	} {
		if got, _, err := readMachines(nil, sources(text)...); !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %+v, %v; want %s", text, got, err, want)
		}
	}
}

func TestWrittenMachinesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	name := awkward(random)
	list := func() (l v1alpha1.ResourceList) {
		for _, key := range some(random, name) {
			setKey(&l, key, v1alpha1.Quantity(strings.Replace(quantities[random.IntN(len(quantities))], "e6", "M", 1)))
		}
		return l
	}
	for range 400 {
		var want []v1alpha1.Machine
		for _, entry := range distinct(append(some(random, name), name())) {
			m := v1alpha1.Machine{Name: entry, Names: some(random, name), Allocatable: list(), Used: list()}
			if random.IntN(2) == 0 {
				m.Count, m.Speed, m.Price, m.Load = new(int32(3)), new(1.234), new(float64(random.IntN(2))*random.Float64()), 1e-7
			}
			for _, label := range some(random, name) {
				setKey(&m.Labels, label, []string{"", name()}[random.IntN(2)])
			}
			want = append(want, m)
		}
		got, notices, err := readMachines(nil, source.Bytes("t", []byte(textOf(MachineWriter(want)))))
		if err != nil || !reflect.DeepEqual(got, want) || notices != nil {
			t.Fatalf("%+v gives\n%+v, %q, %v", want, got, notices, err)
		}
	}
}

func TestMoveCostsAndNotes(t *testing.T) {
	check(t, []reading{
		{text: "job,size,Move cost,note\na,1,20,has a disk\nb,2,,\nc,3,1Ki,-\n", want: "a=1+cost:20+note:has a disk b=2 c=3+cost:1024"},
		{text: "job,size,move cost,note\na,1,2,x\na,1,3,\n", options: Options{SumRepeats: true}, want: "a=2+cost:5+note:x"},
		{text: "job,size,note\na,1," + strings.Repeat("é", 600) + "\n", want: "a=1+note:" + strings.Repeat("é", 510) + "…"},
		{text: "job,size,move cost\na,1,2.5\n", refusal: "is no whole number"},
		{text: "# normlb table, version 3\nsep=,\njob,size,move cost,note,current\na,1,0,7,m\ntotal,1,,,\n", want: "a=1+cost:0+note:7@m total=1"},
	})
}

func TestStoredTablesOfVersion2Open(t *testing.T) {
	const start = "# normlb table, version 2\nsep=,\n"
	check(t, []reading{{
		text:  start + "job,size,requests.cpu,group,allowed,pinned,current\na,1,2,x;y,\"[\"\"big one\"\"]\",true,m\ntotal,1,,,,,\n",
		fleet: nodes, want: "a=1+cpu:2+in(x&y)+on(big one)+pinned@m total=1+cpu:0",
	}})
	got, _, err := readMachines(nil, sources(start+"name,count,names,speed,load,price,labels,allocatable.cpu,used.cpu\nm,2,a;b,,0,0.5,role=;zone=x,8,300m\n")...)
	want := []v1alpha1.Machine{{
		Name: "m", Count: new(int32(2)), Names: []string{"a", "b"}, Price: new(0.5), Labels: map[string]string{"role": "", "zone": "x"},
		Allocatable: v1alpha1.ResourceList{"cpu": "8"}, Used: v1alpha1.ResourceList{"cpu": "300m"},
	}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// FuzzFormats tries every parser with the options, as jobs and as machines.
func FuzzFormats(f *testing.F) {
	for k, seed := range []string{
		report, `[["a", 3], ["b", null]]`, `{"v": 1, "tests": [{"name": "a", "requests": {"cpu": "1"}, "groups": ["x"]}]}`, "{\"id\": 1, \"s\": 2}\n{\"id\": 2}\n",
		"a:1m30s\nb: 00:01:02\n", "4.0K\t./a\n8.0K\t.\n", " id | s \n--+--\n 1 | 2\n(1 row)\n", "a,1\nb,2\nx Total,3\nMean,1.5\n\fa\nc\n",
		"id,pod,cpu,Memory (GiB),group,allowed,pinned,node\n1,a,500m,4,x;y,small,yes,m\n", "node,count,cpu,used cpu,labels,price\na,2,8,1,x=y,$1\n",
	} {
		f.Add(seed, uint8(37*k))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		options := []Options{{}, {JobColumn: "1,2"}, {SizeColumn: "2"}, {JobColumn: "2", CurrentColumn: "1"}}[choice%4]
		if options.SumRepeats, options.Sorted = choice&4 != 0, choice&8 != 0; choice&16 != 0 {
			options.Default = &Default{Mean: true}
		}
		got, err := Read(Limits{Jobs: 100, Columns: 100, Cells: 1000}, []Fleet{{}, nodes, equalMachines, {Rebalances: true}}[choice>>5%4], options, sources(text)...)
		_, _, machinesErr := readMachines(nil, sources(text)...)
		for _, err := range []error{err, machinesErr} {
			if err != nil && !errors.As(err, new(*diagnose.Error)) {
				t.Fatalf("the error %v is not about the input", err)
			}
		}
		if err != nil {
			return
		}
		if len(got.Jobs) == 0 || len(distinct(got.Jobs)) < len(got.Jobs) || len(got.Sizes) != len(got.Jobs)*len(got.Columns) || got.Current != nil && len(got.Current) != len(got.Jobs) ||
			slices.ContainsFunc(got.Sizes, func(size float64) bool { return !(size >= 0) }) || got.Columns == nil && got.Resources == nil {
			t.Fatalf("the table is out of shape: %+v", got)
		}
		for j := range got.Jobs {
			if got.Columns != nil && !got.sized(j) {
				t.Fatalf("a job has no size: %s", summary(got))
			}
		}
	})
}

// BenchmarkRequests reads a million pods.
func BenchmarkRequests(b *testing.B) {
	random := rand.New(rand.NewPCG(8, 8))
	text := []byte("pod,cpu,memory,group,current")
	for j := range 1_000_000 {
		text = fmt.Appendf(text, "\npod-%d,%dm,%dMi,app-%d,node-%d", j, 10*random.IntN(400), 16*random.IntN(1000), j/20, random.IntN(10_000))
	}
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(roomy, nodes, Options{}, source.Bytes("t", text)); err != nil {
			b.Fatal(err)
		}
	}
}

// readMachines reads as the operator does, which keeps the resources that no job requests.
func readMachines(labels []string, sources ...source.Source) ([]v1alpha1.Machine, []string, error) {
	got, err := ReadMachines(10, Question{Labels: labels, Headings: []string{"cpu"}, Priced: true, Spare: 16}, sources...)
	return got.Entries, got.Notices, err
}
