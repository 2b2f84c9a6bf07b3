package worker

import (
	"slices"
	"testing"
)

func TestPresentPodsShareEveryShardOnce(t *testing.T) {
	const shards = 7
	for set := 1; set < 1<<shards; set++ {
		var present, all []int
		for index := range shards {
			if set>>index&1 == 1 {
				present = append(present, index)
			}
		}
		for _, own := range present {
			share := duties(own, present, shards)
			if most := (shards + len(present) - 1) / len(present); share[len(share)-1] != own || len(share) > most {
				t.Fatalf("of %v, pod %d does %v", present, own, share)
			}
			all = append(all, share...)
		}
		if slices.Sort(all); !slices.Equal(all, []int{0, 1, 2, 3, 4, 5, 6}) {
			t.Fatalf("%v do %v", present, all)
		}
	}
}

func TestPodThatTheDealDoesNotList(t *testing.T) {
	if got := duties(1, []int{}, 3); !slices.Equal(got, []int{0, 2, 1}) {
		t.Errorf("alone it does %v", got)
	}
	if got := duties(1, nil, 3); !slices.Equal(got, []int{1}) {
		t.Errorf("before any deal it does %v", got)
	}
}
