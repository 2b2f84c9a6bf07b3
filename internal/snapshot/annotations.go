package snapshot

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/normlb/normlb/api/v1alpha1"
)

// ownAnnotations are those that a snapshot may set.
var ownAnnotations = []string{v1alpha1.SnapshotAnnotation, v1alpha1.ClusterAnnotation, v1alpha1.PoolLabelAnnotation, v1alpha1.LeftOutAnnotation}

// storedOptions is the value of v1alpha1.SnapshotAnnotation.
type storedOptions struct {
	Resources         []corev1.ResourceName `json:"resources"`
	Pool              string                `json:"pool,omitempty"`
	NodeSelector      string                `json:"nodeSelector,omitempty"`
	Pin               *string               `json:"pin,omitempty"`
	Movable           *string               `json:"movable,omitempty"`
	IgnorePreferences bool                  `json:"ignorePreferences,omitempty"`
	Hypothetical      bool                  `json:"hypothetical,omitempty"`
}

// OptionsOf returns the options that a problem's snapshot was taken with, but for its tables.
func OptionsOf(annotations map[string]string) (o Options, isSnapshot bool, err error) {
	text, isSnapshot := annotations[v1alpha1.SnapshotAnnotation]
	if !isSnapshot {
		return o, false, nil
	}
	var stored storedOptions
	err = json.Unmarshal([]byte(text), &stored)
	parse := func(text *string) labels.Selector {
		if text == nil {
			return nil
		}
		selector, failure := labels.Parse(*text)
		err = errors.Join(err, failure)
		return selector
	}
	o = Options{
		Balance: stored.Resources, Pool: stored.Pool, Nodes: parse(&stored.NodeSelector), Pin: parse(stored.Pin), Movable: parse(stored.Movable),
		IgnorePreferences: stored.IgnorePreferences, Hypothetical: stored.Hypothetical,
	}
	if err != nil {
		return o, true, fmt.Errorf("the annotation %s is damaged: %w", v1alpha1.SnapshotAnnotation, err)
	}
	return o, true, nil
}

// mostListed is how many of the pods that are left out the problem names.
const mostListed = 50

func (c *cluster) annotations() map[string]string {
	textOf := func(s labels.Selector) *string {
		if s == nil {
			return nil
		}
		return new(s.String())
	}
	stored := storedOptions{
		Resources: c.Balance, Pool: c.Pool, Pin: textOf(c.Pin), Movable: textOf(c.Movable),
		IgnorePreferences: c.IgnorePreferences, Hypothetical: c.Add != nil || c.Grow > 1,
	}
	if c.Nodes != nil {
		stored.NodeSelector = c.Nodes.String()
	}
	options, _ := json.Marshal(stored) // Texts and booleans cannot fail.
	annotations := map[string]string{v1alpha1.SnapshotAnnotation: string(options)}
	if c.id != "" {
		annotations[v1alpha1.ClusterAnnotation] = c.id
	}
	if c.poolLabels != nil {
		annotations[v1alpha1.PoolLabelAnnotation] = strings.Join(c.poolLabels, ",")
	}
	if len(c.leftOut) > 0 {
		var pods []map[string]string
		for _, p := range c.leftOut[:min(len(c.leftOut), mostListed)] {
			pods = append(pods, map[string]string{"name": p.name, "reason": explanations[p.leftOut].note})
		}
		list, _ := json.Marshal(pods)
		annotations[v1alpha1.LeftOutAnnotation] = fmt.Sprintf(`{"count":%d,"pods":%s}`, len(c.leftOut), list)
	}
	return annotations
}
