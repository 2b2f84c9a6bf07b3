package spec

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// ConfigMapSources returns the tables of spec.machinesFrom, which it marks, and then those of
// spec.jobsFrom. An error of get is returned wrapped. It is for get to decide whether a ConfigMap
// without the input label may be read.
func ConfigMapSources(s *v1alpha1.LoadBalanceProblemSpec, get func(name string) (*corev1.ConfigMap, error)) ([]source.Source, error) {
	var sources []source.Source
	fetched := map[string]*corev1.ConfigMap{}
	total := 0
	for _, list := range []struct {
		field    string
		from     []v1alpha1.JobsSource
		machines bool
	}{{"spec.machinesFrom", s.MachinesFrom, true}, {"spec.jobsFrom", s.JobsFrom, false}} {
		if len(list.from) > MaxTables {
			return nil, diagnose.Errorf(list.field, "goes past the limit of %d tables; join some of them", MaxTables)
		}
		for k, from := range list.from {
			ref, field := from.ConfigMapKeyRef, fmt.Sprintf("%s[%d].configMapKeyRef", list.field, k)
			if fetched[ref.Name] == nil {
				configMap, err := get(ref.Name)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", field, err)
				}
				fetched[ref.Name] = configMap
			}
			data, err := valueOf(fetched[ref.Name], ref.Key, field)
			if err != nil {
				return nil, err
			}
			if total += len(data); total > MaxInputBytes {
				return nil, diagnose.Errorf(field, "the tables go past the limit of %d MiB; gzip them, or split the problem", MaxInputBytes>>20)
			}
			table := source.Bytes(fmt.Sprintf("ConfigMap %s, key %s", ref.Name, ref.Key), data)
			table.Machines = list.machines
			sources = append(sources, table)
		}
	}
	return sources, nil
}

func valueOf(configMap *corev1.ConfigMap, key, field string) ([]byte, error) {
	if data, ok := configMap.BinaryData[key]; ok {
		return data, nil
	}
	if text, ok := configMap.Data[key]; ok {
		return []byte(text), nil
	}
	keys := slices.AppendSeq(slices.Collect(maps.Keys(configMap.Data)), maps.Keys(configMap.BinaryData))
	remedy := "add the table to it"
	if slices.Sort(keys); len(keys) > 0 {
		remedy = diagnose.Suggest(key, keys)
	}
	return nil, diagnose.Errorf(field+".key", "the ConfigMap %s has no key %s; %s", configMap.Name, diagnose.Quote(key), remedy)
}

// Digest identifies what a problem asks: its machines, jobs, tables and objective, but not how or
// where it is solved. It parses no table. The tables must be those of ConfigMapSources.
//
// The value must not change between releases, or an upgrade would solve every problem again.
func Digest(s *v1alpha1.LoadBalanceProblemSpec, tables []source.Source) string {
	// Whatever is not taken out here is part of the question, so a new field cannot be forgotten.
	question := *s
	question.MachinesFrom, question.JobsFrom, question.Solver = nil, nil, v1alpha1.Solver{}
	question.Suspend, question.ProgressDeadline, question.Pod, question.Job = false, nil, v1alpha1.Pod{}, v1alpha1.JobMetadata{}
	// Neither a hash nor a table in memory can fail, and a spec that was decoded can be encoded.
	hash := sha256.New()
	buffered := bufio.NewWriter(hash)
	_ = json.MarshalWrite(buffered, &question, json.Deterministic(true), json.OmitZeroStructFields(true))
	_ = buffered.Flush()
	for _, table := range tables {
		if table.Machines {
			fmt.Fprintln(hash, "machines")
		}
		length, _ := io.Copy(hash, table.Raw())
		fmt.Fprintf(hash, "\n%d\n", length)
	}
	return "sha256:" + hex.EncodeToString(hash.Sum(nil))
}
