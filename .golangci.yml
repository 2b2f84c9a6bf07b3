version: "2"

run:
  build-tags: [netgo, osusergo, kustomize_disable_go_plugin_support, e2e, peers, record, kueue]
  allow-serial-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - makezero
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - nosprintfhostport
    - predeclared
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        solver-is-free-of-kubernetes:
          files: ["**/solver/**"]
          deny:
            - {pkg: k8s.io, desc: the solver is a library that works without Kubernetes}
            - {pkg: sigs.k8s.io, desc: the solver is a library that works without Kubernetes}
            - {pkg: github.com/normlb/normlb/api, desc: internal/spec translates between the API and the solver}
            - {pkg: github.com/normlb/normlb/internal, desc: internal/spec translates between the API and the solver}
        problem-imports-only-what-is-below-it:
          files: ["**/solver/internal/problem/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/evidence, desc: &layers "imports run one way: problem, evidence, ledger, find, prove, paper, direct"}
            - {pkg: github.com/normlb/normlb/solver/internal/ledger, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/find, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/prove, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/paper, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        evidence-imports-only-what-is-below-it:
          files: ["**/solver/internal/evidence/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/ledger, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/find, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/prove, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/paper, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        ledger-imports-only-what-is-below-it:
          files: ["**/solver/internal/ledger/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/find, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/prove, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/paper, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        find-imports-only-what-is-below-it:
          files: ["**/solver/internal/find/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/prove, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/paper, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        prove-imports-only-what-is-below-it:
          files: ["**/solver/internal/prove/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/paper, desc: *layers}
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        paper-imports-only-what-is-below-it:
          files: ["**/solver/internal/paper/**", "!$test"]
          deny:
            - {pkg: github.com/normlb/normlb/solver/internal/direct, desc: *layers}
        clp-has-one-importer:
          files: ["$all", "!**/solver/internal/lp/**"]
          deny:
            - {pkg: github.com/lanl/clp, desc: use solver/internal/lp}
        api-is-light:
          files: ["**/api/v1alpha1/**", "!$test"]
          allow: [$gostd, k8s.io/apimachinery]
    nolintlint:
      require-explanation: true
      require-specific: true
    thelper:
      test: {begin: false}
      benchmark: {begin: false}
      tb: {begin: false}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/normlb/normlb]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
