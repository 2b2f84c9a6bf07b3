package spec

import (
	"fmt"
	"maps"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver/model"
)

// loadJobs checks and converts spec.jobs.
func (in *Input) loadJobs(c *checker, jobs []v1alpha1.Job, limits Limits) error {
	width := len(in.entries)
	if width == 0 {
		return nil
	}
	some := func(has func(job *v1alpha1.Job) bool) bool {
		for j := range jobs {
			if has(&jobs[j]) {
				return true
			}
		}
		return false
	}
	columns := 0
	if some(func(job *v1alpha1.Job) bool { return len(job.Sizes) > 0 }) {
		columns = width
	}
	if err := limits.check("spec.jobs", len(jobs), columns); err != nil {
		return err
	}
	in.Jobs, in.listed = make([]string, len(jobs)), true
	in.loadNeeds(c, jobs)
	if columns > 0 {
		in.Problem.Sizes = make([]float64, len(jobs)*width)
	} else if some(func(job *v1alpha1.Job) bool {
		return job.Size != nil || len(in.resources)+len(job.Requests) == 0
	}) {
		in.plain = make([]float64, len(jobs))
	}
	if some(func(job *v1alpha1.Job) bool { return job.Current != "" }) {
		in.Current = make([]string, len(jobs))
	}
	first := make(map[string]int, len(jobs))
	for j := 0; j < len(jobs) && !c.Full(); j++ {
		job := &jobs[j]
		earlier, repeated := first[job.Name]
		if !in.setSizes(j, job) || repeated ||
			job.Name == "" || len(job.Name) > table.MaxName || len(job.Current) > table.MaxName {
			field := fmt.Sprintf("spec.jobs[%d]", j)
			if c.name(field+".name", job.Name) && repeated {
				c.Addf(field+".name", "%s is repeated from spec.jobs[%d]; rename or remove one of them", diagnose.Quote(job.Name), earlier)
			}
			in.explainJob(c, field, job)
		}
		if !repeated {
			first[job.Name] = j
		}
		in.Jobs[j] = job.Name
		if in.Current != nil {
			in.Current[j] = job.Current
		}
	}
	return nil
}

// setSizes records the sizes of job j, if the problem has any, and reports whether they are in order.
func (in *Input) setSizes(j int, job *v1alpha1.Job) bool {
	switch width := len(in.entries); {
	case in.Problem.Sizes != nil:
		return in.fill(in.Problem.Sizes[j*width:(j+1)*width], job)
	case in.plain != nil:
		in.plain[j] = valueOr(job.Size, 0)
		return job.Size != nil && isSize(*job.Size)
	default:
		return true
	}
}

// fill writes a job's sizes into its row, and reports whether they are all in order.
func (f *fleet) fill(row []float64, job *v1alpha1.Job) bool {
	ok := len(job.Sizes) > 0
	if job.Size != nil {
		ok = f.spread(row, *job.Size)
	} else {
		for e := range row {
			row[e] = model.Barred()
		}
	}
	for name, size := range job.Sizes {
		e, known := f.entryByName[name]
		row[e], ok = size, ok && known && isSize(size)
	}
	return ok
}

// spread writes one size at each entry's speed, and reports whether all are sizes.
func (f *fleet) spread(row []float64, size float64) bool {
	ok := true
	for e, speed := range f.speeds {
		row[e] = size / speed
		ok = ok && isSize(row[e])
	}
	return ok
}

const overflow = "is too large for a machine's speed; use a larger unit"

// explainJob says what is wrong with a job, apart from its name.
func (in *Input) explainJob(c *checker, field string, job *v1alpha1.Job) {
	if job.Current != "" {
		c.name(field+".current", job.Current)
	}
	switch {
	case !in.Sized():
	case job.Size == nil && len(job.Sizes) == 0 && len(job.Requests) > 0 && len(in.resources) > 0:
		c.Addf(field, "job %s has no size, though other jobs do; give all of them sizes, or none so that requests make the load", diagnose.Quote(job.Name))
	case job.Size == nil && len(job.Sizes) == 0:
		c.Addf(field, "job %s can run nowhere; give it size, sizes or requests", diagnose.Quote(job.Name))
	case job.Size == nil:
	case !isSize(*job.Size):
		c.atLeast(field+".size", job.Size, 0)
	case slices.Min(in.speeds) > 0 && !isSize(*job.Size/slices.Min(in.speeds)):
		c.Addf(field+".size", overflow)
	}
	for _, name := range slices.Sorted(maps.Keys(job.Sizes)) {
		at := fmt.Sprintf("%s.sizes[%s]", field, diagnose.Quote(name))
		if c.Full() {
			return
		} else if _, known := in.entryByName[name]; !known {
			c.Addf(at, "%s", in.unknownEntry(name))
		}
		c.atLeast(at, new(job.Sizes[name]), 0)
	}
}
