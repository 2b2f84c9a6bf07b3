# Each target installs or builds what it needs. "make help" lists them.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := build
.DELETE_ON_ERROR:
# Targets share apt's lock, and go uses every core by itself.
.NOTPARALLEL:

# The throwaway cluster runs the image under this name.
LOCAL_IMG := localhost/normlb:dev
IMG ?= $(LOCAL_IMG)
# The architecture of the nodes that can run IMG. Empty means any.
IMG_ARCH ?= $(shell go env GOARCH)
VERSION ?= $(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null || echo v0.0.0-dev)
DIST ?= dist
KUBECTL ?= $(shell command -v kubectl || echo "$$(hack/cluster/programs kubectl)/kubectl")

# The tags keep the static program from loading shared libraries. Builds, tests and linters all
# take the same flags, since every other set would compile the Kubernetes libraries once more.
TAGS := $(shell cat hack/build-tags)
export GOFLAGS := $(shell go env GOFLAGS) -trimpath -tags=$(TAGS)
LDFLAGS = -X main.version=$(VERSION)

LOCAL_CLUSTER := $(CURDIR)/hack/cluster/local-cluster
PACKAGER = bin/tools/dist -image='$(IMG)' -arch='$(IMG_ARCH)' -version='$(VERSION)' -dir='$(DIST)'

.PHONY: help
help: ## List the targets.
	@awk -F':.*## ' '/^##@ / { print "\n" substr($$0, 5) } /^[a-z0-9-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' Makefile

##@ Try

.PHONY: build demo demo-cluster
build: ## Build bin/normlb.
	@hack/require clp
	go build -ldflags='$(LDFLAGS)' -o bin/normlb ./cmd/normlb

demo: build ## Solve a sample with no cluster.
	bin/normlb solve config/samples/builds.yaml

demo-cluster: local-dist ## Solve it with real pods, on a throwaway cluster.
	$(LOCAL_CLUSTER) with hack/cluster/demo config/samples/builds.yaml

##@ Check

.PHONY: test test-short test-e2e test-kueue lint verify verify-release generate bench
# Tests leave go vet to lint: each of its runs reads all the Kubernetes libraries.
test: build local-dist ## Run the tests that need no pods. RUN=PATTERN picks some.
	@hack/require etcd browser promtool
	@hack/cluster/programs kube-apiserver kube-scheduler kube-controller-manager kubectl >/dev/null
	go test -vet=off -count=1 -timeout=30m -run='$(RUN)' ./...

test-short: ## Run the tests of the solver and the readers. They need only CLP.
	@hack/require clp
	go test -vet=off -run='$(RUN)' ./solver/... ./internal/manifest ./internal/spec ./internal/table/... ./internal/apply/decide

# Each package gets a new cluster.
E2E ?= ./test/e2e ./test/install
test-e2e: local-dist $(if $(findstring install,$(E2E)),build bin/tools/helm bin/tools/registry bin/released/install.yaml) ## Run the tests with real pods. RUN=PATTERN picks some.
	@$(LOCAL_CLUSTER) build
	go test -vet=off -tags=$(TAGS),e2e -exec='$(LOCAL_CLUSTER) with' -p=1 -count=1 -timeout=30m -v -run='$(RUN)' $(E2E)

# Kueue takes several minutes to build, so CI leaves this out.
KUEUE := sigs.k8s.io/kueue@v0.17.0
test-kueue: local-dist bin/tools/kueue ## Queue and preempt real pods with the real Kueue.
	@$(LOCAL_CLUSTER) build
	KUEUE_SOURCE=$$(go mod download $(KUEUE) && go list -m -f '{{.Dir}}' $(KUEUE)) \
	  go test -vet=off -tags=$(TAGS),e2e,kueue -exec='$(LOCAL_CLUSTER) with' -count=1 -timeout=30m -v -run=Kueue ./test/e2e

# Under -trimpath all checkouts share what cgo generates, which names the source in the checkout that
# came first, and the linters open that file. A flag with no effect gives this checkout its own copy.
lint: GOFLAGS += -gcflags=github.com/normlb/normlb/solver/internal/lp=-I=$(firstword $(shell pwd | cksum))
lint: bin/tools/golangci-lint ## Run go vet and golangci-lint.
	@hack/require clp
	go vet -tags=$(TAGS),e2e,peers,record,kueue ./...
	bin/tools/golangci-lint run
	for module in hack/dist hack/tools; do (cd $$module && go vet ./... && ../../bin/tools/golangci-lint run); done

generate: bin/tools/controller-gen bin/tools/dist ## Write the deep copies, CRDs, RBAC and the chart's copy of them.
	@hack/require clp
	bin/tools/controller-gen object crd:allowDangerousTypes=true paths=./api/... output:crd:dir=config/crd/bases
	bin/tools/controller-gen rbac:roleName=normlb-manager paths=./controllers/... output:rbac:dir=config/rbac
	bin/tools/dist generate

verify-release: bin/tools/apidiff ## Check that the released Go names, flags and fields are kept, and that stored results open.
	@hack/require clp
	bin/tools/apidiff check
	go test -vet=off -count=1 -run='^TestReleased' ./internal/cli ./test/released

verify: verify-release ## Check that, and that the generated files and every go.mod are current.
	@sums() { find api charts config -type f -exec cksum {} + | sort -k3; }; before=$$(sums); \
	$(MAKE) --no-print-directory generate; \
	diff <(echo "$$before") <(sums) || { echo 'These files were stale. Commit what "make generate" has now written.' >&2; exit 1; }
	for module in go.mod hack/*/go.mod; do go -C "$$(dirname $$module)" mod tidy -diff; done

# Of the peers, Debian 12 has only CBC. The others are conda-forge's builds, whose own CBC has no threads.
PEERS := highs=1.15.1 scip=10.1.0 ortools-python=9.6
bin/conda/bin/scip:
	@command -v micromamba >/dev/null || { echo 'Install micromamba, which fetches the other solvers, then run this again.' >&2; exit 1; }
	rm -rf bin/conda
	micromamba create -qy -p '$(CURDIR)/bin/conda' --override-channels -c conda-forge $(PEERS)

bench: build bin/conda/bin/scip ## Race against other solvers. ARGS=-help lists the options.
	@hack/require peers
	go test -vet=off -count=1 -tags=$(TAGS),peers ./test/bench
	go build -o bin/bench ./test/bench
	bin/bench $(ARGS)

##@ Ship

.PHONY: dist local-dist static push deploy undeploy record-release
dist: static bin/tools/dist ## Write the image IMG, install.yaml, the archive and the chart to dist/.
	$(PACKAGER) build

local-dist:
	@$(MAKE) --no-print-directory dist IMG=$(LOCAL_IMG) DIST=dist

# The link map says which libraries need notices. Only a link writes it, so without it, link again.
STATIC_LIBS = -lgfortran $(if $(filter /%,$(shell gcc -print-file-name=libquadmath.a)),-lquadmath) -lm
static:
	@hack/require clp
	@hack/require static
	@mkdir -p bin/static && { test -e bin/static/link.map || rm -f bin/static/normlb; }
	go build -o bin/static/normlb \
	  -ldflags='$(LDFLAGS) -s -w -linkmode=external -extldflags "-static $(STATIC_LIBS) -Wl,-Map=bin/static/link.map"' ./cmd/normlb

NEED_IMG = @test '$(origin IMG)' != file || { echo 'Name the image: make $@ IMG=REGISTRY/normlb:TAG' >&2; exit 2; }

push: bin/tools/dist ## Build dist/ and send the image IMG to its registry.
	$(NEED_IMG)
	@$(MAKE) --no-print-directory dist
	$(PACKAGER) push

deploy: bin/tools/dist ## Install the operator, with the image IMG, into the current kubectl context.
	$(NEED_IMG)
	$(PACKAGER) deploy | $(KUBECTL) apply -f -

undeploy: bin/tools/dist ## Remove it. The CRDs, the namespace and users' problems stay.
	$(PACKAGER) undeploy | $(KUBECTL) delete --ignore-not-found -f -

record-release: bin/tools/apidiff ## Record what the last commit offers and stores, as the release to keep to.
	@git diff --quiet HEAD || { echo 'Commit your changes first.' >&2; exit 1; }
	bin/tools/apidiff check
	RECORD_RELEASE=$$(git rev-parse --short HEAD) go test -vet=off -count=1 -tags=$(TAGS),record -run='^TestRe(cord|leased)' ./internal/cli ./test/released
	bin/tools/apidiff record
	git rev-parse HEAD >test/released/testdata/commit

# The tools have modules of their own, so that their dependencies cannot clash. A tool takes far
# longer to compile than to run, so it gets no debug data and, but for the linter, no optimisation.
# The standard library keeps its flags, and so comes from the cache.
TOOL_GCFLAGS = -dwarf=false -N -l
bin/tools/golangci-lint: TOOL_GCFLAGS = -dwarf=false
BUILD_TOOL = CGO_ENABLED=0 go -C $(<D) build -buildvcs=false -gcflags='all=$(TOOL_GCFLAGS)' -gcflags=std= -ldflags='-s -w' -o '$(CURDIR)/$@'

bin/tools/controller-gen: hack/tools/go.mod
bin/tools/golangci-lint: hack/lint/go.mod
bin/tools/helm: hack/helm/go.mod
bin/tools/controller-gen bin/tools/golangci-lint bin/tools/helm:
	$(BUILD_TOOL) tool && touch $@

bin/tools/apidiff: hack/tools/go.mod hack/tools/apidiff/main.go
	$(BUILD_TOOL) ./apidiff && touch $@

# The last release's packages, for the test of an upgrade. It shares the Go cache and the packager's
# dependencies with this checkout, so little is compiled. A shallow clone fetches the one commit.
bin/released/install.yaml: test/released/testdata/commit
	@commit=$$(<$<); git cat-file -e "$$commit^{commit}" 2>/dev/null || \
	  git fetch --quiet $$($$(git rev-parse --is-shallow-repository) && echo --depth=1) origin "$$commit" || \
	  { echo "The test of an upgrade builds the released commit $$commit, which this clone lacks. Fetch it, then run this again." >&2; exit 1; }
	rm -rf $(@D) && mkdir -p $(@D) && source=$$(mktemp -d) && trap 'rm -rf "$$source"' EXIT && \
	  git archive "$$(<$<)" | tar -xC "$$source" && \
	  $(MAKE) --no-print-directory -C "$$source" dist IMG=localhost/normlb:released VERSION=v0.0.0-released DIST='$(CURDIR)/$(@D)'

bin/tools/kueue:
	CGO_ENABLED=0 GOBIN='$(CURDIR)/$(@D)' go install -gcflags='all=$(TOOL_GCFLAGS)' -gcflags=std= -ldflags='-s -w' $(subst @,/cmd/kueue@,$(KUEUE))

bin/tools/dist: hack/dist/go.mod $(wildcard hack/dist/*.go)
	$(BUILD_TOOL) . && touch $@

bin/tools/registry: hack/dist/go.mod hack/dist/registry/main.go
	$(BUILD_TOOL) ./registry && touch $@
