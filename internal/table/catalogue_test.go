package table

import (
	"maps"
	"reflect"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
)

func machinesOf(t *testing.T, text string) (machines []v1alpha1.Machine) {
	t.Helper()
	if err := yaml.UnmarshalStrict([]byte(text), &machines); err != nil {
		t.Fatal(err)
	}
	return machines
}

func TestCatalogues(t *testing.T) {
	const large = "{name: m5.large, price: 0.096, allocatable: {cpu: '2', memory: 8Gi}"
	for _, c := range []struct{ text, column, want, refusal string }{
		{text: "SKU,PricePerUnit,Instance Type,vCPU,Memory,ECU\nA1,0.0960,m5.large,2,8 GiB,10\nB2,0.1,,,,\n", want: "[" + large + ", labels: {SKU: A1}}]"},
		{text: "Name,API Name,RAM (GB),Cores,On Demand\nM5 Large,m5.large,8,2 vCPUs,$0.096 hourly\n", want: "[" + large + ", labels: {Name: M5 Large}}]"},
		{text: "type,cpu,memory,price\nm5.large,2,8,0.096\n", refusal: "--column 'memory=memory (GiB)'"},
		{text: "type,cpu,memory,price\nm5.large,2,8,0.096\n", column: "memory=memory (GiB)", want: "[" + large + "}]"},
		{text: "type,cpu,memory,on demand,spot\nm5.large,2,8Gi,0.096,0.03\n", refusal: "--column 'on demand=price' or --column spot=price"},
		{text: "type,cpu,memory,on demand,spot\nm5.large,2,8Gi,0.096,0.03\n", column: "on demand=price", want: "[" + large + "}]"},
		{
			text: "type,karpenter.sh/capacity-type,nvidia.com/gpu,Network (Gbit/s),price\ng,spot,1,25,1\ng,on-demand,1,25,n/a\n",
			want: "[{name: g, price: 1, allocatable: {nvidia.com/gpu: '1'}, labels: {karpenter.sh/capacity-type: spot}}," +
				"{name: g, allocatable: {nvidia.com/gpu: '1'}, labels: {karpenter.sh/capacity-type: on-demand}}]",
		},
		{text: "type,cpu\na,2\n", refusal: "has no column of prices"},
		{text: "type,price\na,$1 hourly\nb,$700 monthly\n", refusal: "for another period"},
		{text: "type,price\na,$1.2k\n", refusal: "is not a plain number"},
	} {
		got, _, err := ReadCatalogue(sources(c.text)[0], append(strings.FieldsFunc(c.column, func(rune) bool { return false }), "of another table=-"))
		if c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) || c.refusal == "" && (err != nil || !reflect.DeepEqual(got, machinesOf(t, c.want))) {
			t.Errorf("%q gives %+v, %v; want %s%s", c.text, got, err, c.want, c.refusal)
		}
	}
}

func TestPriceLists(t *testing.T) {
	for _, text := range []string{
		"a,0.5\nb,2\n", "type,usd\na,0.5\nb,2\n", "type,eu-west-1\na,0.5\nb,2\n", "type,memory,Price\na,8,0.5\nb,16,2\n", "type,cost\na,$0.50/hr\nb,$2/hr\n",
		"Typ;Preis\na;0,50 €\nb;2,00 €\n", `{"a": 0.5, "b": 2}`, "a 0.5\nb 2\n",
	} {
		got, _, err := ReadPrices(sources(text)[0], nil)
		if err != nil || !reflect.DeepEqual(got, machinesOf(t, "[{name: a, price: 0.5}, {name: b, price: 2}]")) {
			t.Errorf("%q gives %+v, %v", text, got, err)
		}
	}
}

func TestUsage(t *testing.T) {
	const top = "NAMESPACE   NAME    CPU(cores)   MEMORY(bytes)\nshop        web-0   250m         1Mi\nops         web-0   0m           2Mi\n"
	for _, c := range []struct {
		text, resource string
		want           map[string]float64
	}{
		{top, "cpu", map[string]float64{"shop/web-0": 0.25, "ops/web-0": 0}},
		{top, "memory", map[string]float64{"shop/web-0": 1 << 20, "ops/web-0": 2 << 20}},
		{"POD     NAME    CPU(cores)   MEMORY(bytes)\nweb-0   app     250m         1Mi\nweb-0   proxy   250m         1Mi\n", "cpu", map[string]float64{"web-0": 0.5}},
		{"namespace,pod,rate\nshop,web-0,12.5\n", "cpu", map[string]float64{"shop/web-0": 12.5}},
		{"shop/web-0,3\n", "cpu", map[string]float64{"shop/web-0": 3}},
		{"pod,cpu usage\nweb-0,3\n", "cpu", map[string]float64{"web-0": 3}},
		{"shop   web-0   250m   1Mi\nshop   web-1   250m   1Mi\n", "cpu", nil},
		{"pod,memory\nweb-0,512\n", "memory", nil},
		{"pod,memory\nweb-0,512Mi\n", "cpu", nil},
	} {
		if got, _, err := ReadUsage(sources(c.text)[0], c.resource, nil); !maps.Equal(got, c.want) || (err != nil) != (c.want == nil) {
			t.Errorf("%q gives %v, %v; want %v", c.text, got, err, c.want)
		}
	}
}
