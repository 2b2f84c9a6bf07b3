package table

import (
	"reflect"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
)

func told(t *testing.T, columns ...string) Options {
	t.Helper()
	rules, err := rulesOf(columns, new([]string))
	if err != nil {
		t.Fatal(err)
	}
	return Options{Rules: rules}
}

func fleetWith(allocatable v1alpha1.ResourceList) Fleet {
	f := Fleet{Entries: []string{"node"}, Speeds: []float64{1}}
	for _, name := range []string{"cpu", "memory", "pods"} {
		if allocatable[name] != "" {
			f.Resources = append(f.Resources, name)
		}
	}
	f.Measure([]v1alpha1.Machine{{Name: "node", Allocatable: allocatable}})
	return f
}

var host = fleetWith(v1alpha1.ResourceList{"cpu": "16", "memory": "64Gi"})

func TestUsualHeadings(t *testing.T) {
	for _, header := range []string{
		"vCPUs,RAM (GB)", "CPU REQUESTS,MEMORY_GB", "NumCpu,MemoryGB", "cores,mem_gib", "NumberOfCores,MemoryInGB", "maxcpu,maxmem (GiB)", "# CPUs,Memory size [GB]",
	} {
		check(t, []reading{{text: "vm," + header + ",CPU limits,NICs\na,2,4,8,1\n", fleet: host, want: "a+cpu:2+memory:4Gi", told: `left out "CPU limits" and "NICs"`}})
	}
	check(t, []reading{
		{text: "vm,cpu,maxcpu\na,0.1,4\n", fleet: host, refusal: "--column cpu=cpu or --column maxcpu=cpu"},
		{text: "vm,cpu,maxcpu\na,0.1,4\n", fleet: host, options: told(t, "maxcpu=cpu"), want: "a+cpu:4"},
		{text: "vm,cpu,Memory demand (MB)\na,1,512\n", fleet: host, refusal: "--column 'Memory demand (MB)=memory (mb)'"},
		{text: "vm,cpu,Memory demand (MB)\na,1,512\n", fleet: host, options: told(t, "Memory demand (MB)=memory (mb)"), want: "a+cpu:1+memory:512Mi"},
		{text: "vm,cpu,GPUs\na,1,1\n", fleet: host, refusal: `no machine has the resource "gpu"`},
		{text: "vm,cpu,GPUs\na,1,0\n", fleet: host, want: "a+cpu:1"},
	})
}

func TestUnitsOfResources(t *testing.T) {
	check(t, []reading{
		{text: "vm,memory\na,32\n", fleet: host, refusal: "--column 'memory=memory (GiB)'"},
		{text: "vm,memory\na,32\nb,1Gi\n", fleet: host, options: told(t, "memory=memory (GiB)"), want: "a+memory:32Gi b+memory:1Gi"},
		{text: "vm,memory\na,32768m\n", fleet: host, refusal: "as in --column 'memory=memory (MiB)'"},
		{text: "vm,memory\na,32768m\n", fleet: host, options: told(t, "memory=memory (MiB)"), want: "a+memory:32Gi"},
		{text: "vm,memory\na,32\n", fleet: host, options: Options{Rules: Rules{Lenient: true}}, want: "a+memory:32", told: "next to nothing"},
		{text: "vm,memory\na,32\n", fleet: fleetWith(v1alpha1.ResourceList{"memory": "64"}), want: "a+memory:32"},
		{text: "vm,memory\na,32\n", fleet: fleetWith(v1alpha1.ResourceList{"memory": "65536"}), refusal: "in both tables"},
		{text: "vm,memory\na,268435456\nb,1288490188800m\nc,512M\n", fleet: host, want: "a+memory:268435456 b+memory:1288490188800m c+memory:512M"},
		{text: "vm,Memory (GB)\na,2\n", fleet: fleetWith(v1alpha1.ResourceList{"memory": "64G"}), want: "a+memory:2G"},
		{text: "# normlb table, version 2\nsep=,\njob,requests.memory\na,32\n", fleet: host, want: "a+memory:32"},
	})
}

func TestReplicasAndPods(t *testing.T) {
	limited := fleetWith(v1alpha1.ResourceList{"cpu": "16", "pods": "11"})
	check(t, []reading{
		{text: "app,replicas,cpu\nweb,2,1\nold,0,1\ndb,1,2\n", fleet: host, want: "web-0+cpu:1+in(web) web-1+cpu:1+in(web) db+cpu:2"},
		{text: "job,size,replicas,group\na,5,2,x\nb,7,,\n", want: "a-0=5+in(x&a) a-1=5+in(x&a) b=7"},
		{text: "replicas,cpu\n2,1\n", fleet: host, refusal: "has no column of job names"},
		{text: "app,replicas\nweb,20\n", want: "web=20"},
		{text: "app,max replicas,cpu\nweb,2,1\n", fleet: host, refusal: "--column 'max replicas=replicas'"},
		{text: "app,Wanted,cpu\nweb,2,1\n", fleet: host, options: told(t, "Wanted=count"), want: "web-0+cpu:1+in(web) web-1+cpu:1+in(web)"},
		{text: "app,replicas,cpu\nweb,2,1\nweb-1,1,1\n", fleet: host, refusal: `"web-1"`},
		{text: "app,replicas,cpu\nweb,9000000000000000000,1\n", fleet: host, refusal: "limit of 1,000,000 jobs"},
		{text: "app,replicas,cpu\nweb,2.5,1\n", fleet: host, refusal: "is no whole number"},
		{text: "partition,size,replicas\na,5,\"1,2\"\nb,5,\"2,3\"\n", options: Options{SizeColumn: "size"}, want: "a=5 b=5"},
		{text: "pod,cpu\na,1\n", fleet: limited, want: "a+cpu:1+pods:1", told: "each job as one of the machines' pods"},
		{text: "# normlb table, version 2\nsep=,\njob,requests.cpu\na,1\n", fleet: limited, want: "a+cpu:1"},
	})
}

const shards = `index shard prirep state      docs store ip       node
logs  0     p      STARTED     900   40b 10.0.0.1 es-1
logs  0     r      RELOCATING  900   40b 10.0.0.2 es-2 -> 10.0.0.3 Xy3_kQ es-3
users 0     r      UNASSIGNED
`

func TestOtherToolsOutput(t *testing.T) {
	check(t, []reading{
		{text: "NAME   CPU         MEMORY\na      2,1         1Gi,512Mi\nb      500m,250m   <none>,1Gi\n", fleet: host, want: "a+cpu:3+memory:1536Mi b+cpu:750m+memory:1Gi"},
		{text: "NAME   CPU\na      2,1\n", want: "a=3"},
		{text: "vm   cpu\na    2,5\n", fleet: host, want: "a+cpu:2500m"},
		{text: "Name PowerState Num CPUs\n---- ---------- --------\nweb  PoweredOn  4\n", fleet: host, want: "web+cpu:4"},
		{text: shards, options: Options{SizeColumn: "store"}, refusal: "--job-column index,prirep"},
		{
			text: shards, options: Options{SizeColumn: "store", JobColumn: "index,shard,prirep", GroupColumn: "index,shard", Default: &Default{}},
			want: "logs/0/p=40+in(logs/0)@es-1 logs/0/r=40+in(logs/0)@es-3 users/0/r=0+in(users/0)",
		},
		{text: `{"testResults": [{"name": "a", "assertionResults": [{"title": "x"}], "startTime": 1760000000010, "endTime": 1760000000510}]}`, want: "a=500"},
		{text: "test,started,seconds\na,1760000000,3\n", want: "a=3"},
		{text: `{"brokers": [{"broker": 1, "logDirs": [{"partitions": []}]}]}`, refusal: `column "logDirs": holds further tables`},
		{text: `[{"name": "a", "seconds": 3, "tests": [{"name": "x"}]}]`, want: "a=3"},
		{text: "Querying brokers for log directories\n{\"version\":1}\n", refusal: "has text above its JSON"},
		{text: "JobId|Spent|Ranks|\n71|840|16|\n72|420|4|\n", refusal: "--size-column Spent"},
		{text: "JobId|Spent|Ranks|\n71|840|16|\n72|420|4|\n", options: Options{SizeColumn: "Spent"}, want: "71=840 72=420"},
		{text: "job,compute,memory,storage\na,3,4,5\n", want: "compute,memory,storage: a=3,4,5"},
		{text: "job,web,storage\na,3,4\n", want: "web,storage: a=3,4"},
		{text: "job,compute,memory,storage\na,2,16,500\n", refusal: "--size-column"},
		{text: "job,threads,memory\na,4,8\n", refusal: "--size-column"},
	})
}

func TestColumnGivesAnyMeaning(t *testing.T) {
	check(t, []reading{
		{
			text: "a,b,c,d,e,f,size\nx,1,m,g,4,why,9\n", options: told(t, "a=name", "b=size", "c=current", "d=group", "e=move cost", "f=note"),
			want: "x=1+in(g)+cost:4+note:why@m", told: `left out "size"`,
		},
		{text: "job,bytes\na,7\n", options: Options{Rules: told(t, "bytes=move cost").Rules, SizeColumn: "bytes"}, want: "a=7+cost:7"},
		{text: "job,x,y,x\na,1,2,oops\n", options: told(t, "x=-"), want: "a=2"},
		{text: "a 2 4\nb 1 8\n", fleet: host, options: told(t, "1=job", "2=cpu", "3=memory (GiB)"), want: "a+cpu:2+memory:4Gi b+cpu:1+memory:8Gi"},
		{text: "vm,cpu,x\na,1,2\n", fleet: host, options: told(t, "x=memroy"), refusal: `did you mean "memory"?`},
		{text: "job,x,y\na,1,2\n", options: told(t, "x=size", "y=size"), refusal: "both given as the sizes"},
	})
}

func TestMachinesAreReadForTheQuestion(t *testing.T) {
	asked := Question{Headings: []string{"pod", "cpu", "memory"}, Priced: true}
	lenient, unpriced, stored := asked, asked, asked
	lenient.Lenient, unpriced.Priced, stored.Spare = true, false, 16
	for _, c := range []struct {
		text, want, refusal string
		q                   Question
	}{
		{q: asked, text: "pool,Node count,vCPUs,MEMORY_GB,On Demand\na,2,4,16,0.2\n", want: "[{name: a, count: 2, allocatable: {cpu: '4', memory: 16Gi}, price: 0.2}]"},
		{q: asked, text: "host,cpu,Speed,disk,disk\na,4,fast,1,-1\n", want: "[{name: a, allocatable: {cpu: '4'}}]"},
		{q: stored, text: "host,cpu,disk,nics\na,4,1,2\nb,4,-1,2\n", want: "[{name: a, allocatable: {cpu: '4', nics: '2'}}, {name: b, allocatable: {cpu: '4', nics: '2'}}]"},
		{q: asked, text: "price,Node count,pool\n0.2,2,a\n", want: "[{name: a, count: 2, price: 0.2}]"},
		{q: asked, text: "Node count,cpu\n2,4\n", refusal: "has no names for the machines"},
		{q: asked, text: "type,price\na,1\nb,n/a\n", refusal: "--without b"},
		{q: lenient, text: "type,price\na,1\nb,n/a\n", want: "[{name: a, price: 1}, {name: b}]"},
		{q: asked, text: "type,Linux\na,$1 hourly\nb,unavailable\n", want: "[{name: a, price: 1}]"},
		{q: asked, text: "type,us-east-1,GHz\na,0.2,2.5\n", refusal: "--column us-east-1=price"},
		{q: unpriced, text: "type,spot price,on-demand price\na,1,2\n", want: "[{name: a}]"},
		{q: asked, text: "type,price,spot price\na,2,1\n", want: "[{name: a, price: 2}]"},
		{q: asked, text: "pool,min nodes,max nodes\na,1,2\n", refusal: "--column 'max nodes=count'"},
		{q: asked, text: "NAME  CPU(cores)  CPU%\na     800m        20%\n", refusal: `"CPU%" follows it`},
		{q: asked, text: "shards disk.used host     node\n    12     160gb 10.0.0.1 es-a\n     1                    UNASSIGNED\n", want: "[{name: es-a, labels: {host: 10.0.0.1}}]"},
		{q: Question{Headings: []string{"ram_gb"}}, text: "host,ram_gb\na,64\n", want: "[{name: a, allocatable: {ram_gb: '64'}}]"},
		{q: Question{Resources: []string{"nvidia.com/gpu"}}, text: "host,GPUs\na,4\n", want: "[{name: a, allocatable: {nvidia.com/gpu: '4'}}]"},
	} {
		got, err := ReadMachines(10, c.q, sources(c.text)...)
		if c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) || c.refusal == "" && (err != nil || !reflect.DeepEqual(got.Entries, machinesOf(t, c.want))) {
			t.Errorf("%q gives %+v, %v; want %s%s", c.text, got.Entries, err, c.want, c.refusal)
		}
	}
}
