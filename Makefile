# Each target installs or builds what it needs. "make help" lists them.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := build
.DELETE_ON_ERROR:
# Targets share apt's lock and the one cluster, and go uses every core by itself.
.NOTPARALLEL:

# The static program needs these flags. Builds, tests and linters all take them, since every
# other set of flags would compile the Kubernetes libraries once more.
TAGS := netgo,osusergo
export GOFLAGS := $(shell go env GOFLAGS) -trimpath -tags=$(TAGS)

##@ Use

.PHONY: build
build: ## Build bin/normlb.
	@hack/require clp
	go build -o bin/normlb ./cmd/normlb

##@ Develop

.PHONY: generate
generate: bin/tools/controller-gen ## Write the deep copies, CRDs and RBAC.
	bin/tools/controller-gen object crd:allowDangerousTypes=true paths=./api/... output:crd:dir=config/crd/bases
	bin/tools/controller-gen rbac:roleName=normlb-manager paths=./controllers/... output:rbac:dir=config/rbac

# Tools are built like the Kubernetes programs, and so reuse what those compiled.
BUILD_TOOL = GOFLAGS=-buildvcs=false CGO_ENABLED=0 go -C $(<D) build -gcflags=all=-dwarf=false -ldflags='-s -w' -o $(CURDIR)/$@

bin/tools/controller-gen: hack/tools/go.mod
	$(BUILD_TOOL) tool && touch $@
