package snapshot

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer/protobuf"
	"k8s.io/apimachinery/pkg/util/uuid"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// store puts a world straight into the server's etcd, as a restored backup would. For 150,000 pods
// that is many times quicker than add.
func (s server) store(tb testing.TB, w *world) {
	tb.Helper()
	// What the server adds to a pod is much of what a list then carries.
	sample := w.pods[len(w.pods)-1].DeepCopy()
	sample.Spec.Tolerations = nil
	complete, err := s.client.CoreV1().Pods("default").Create(tb.Context(), sample, metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
	if err != nil {
		tb.Fatal(err)
	}
	for _, p := range w.pods {
		p.ManagedFields, p.Status = complete.ManagedFields, complete.Status
		p.Spec.Tolerations = append(p.Spec.Tolerations, complete.Spec.Tolerations...)
		if p.Spec.NodeName != "" {
			p.Status.Phase = corev1.PodRunning
		}
	}
	storeAll(tb, s, "minions", w.nodes)
	storeAll(tb, s, "csinodes", w.csiNodes)
	storeAll(tb, s, "persistentvolumes", w.volumes)
	storeAll(tb, s, "persistentvolumeclaims", w.claims)
	storeAll(tb, s, "poddisruptionbudgets", w.budgets)
	storeAll(tb, s, "pods", w.pods)
}

func storeAll[T client.Object](tb testing.TB, s server, folder string, objects []T) {
	tb.Helper()
	const mostInATransaction = 128
	type put struct {
		Key   []byte `json:"key"`
		Value []byte `json:"value"`
	}
	versions := schema.GroupVersions{corev1.SchemeGroupVersion, policyv1.SchemeGroupVersion, storagev1.SchemeGroupVersion}
	codec := scheme.Codecs.EncoderForVersion(protobuf.NewSerializer(scheme.Scheme, scheme.Scheme), versions)
	forEach(tb, slices.Collect(slices.Chunk(objects, mostInATransaction)), func(ctx context.Context, objects []T) error {
		var puts []map[string]put
		for _, object := range objects {
			object.SetUID(uuid.NewUUID())
			object.SetCreationTimestamp(metav1.Now())
			value, err := runtime.Encode(codec, object)
			if err != nil {
				return err
			}
			puts = append(puts, map[string]put{"request_put": {[]byte(path.Join("/registry", folder, object.GetNamespace(), object.GetName())), value}})
		}
		body, err := json.Marshal(map[string][]map[string]put{"success": puts})
		if err != nil {
			return err
		}
		return post(ctx, s.ControlPlane.Etcd.URL.JoinPath("v3/kv/txn").String(), body)
	})
}

func post(ctx context.Context, url string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("etcd answers %s: %s", response.Status, text)
	}
	return err
}
