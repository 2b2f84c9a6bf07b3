name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          fetch-depth: 0 # The test of an upgrade builds the last release.
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
          cache-dependency-path: "**/go.sum"
      - name: Keep the Kubernetes programs
        uses: actions/cache@v4
        with:
          path: ~/.cache/normlb
          key: kubernetes-${{ runner.arch }}-${{ hashFiles('hack/cluster/go.mod') }}
      - run: .ci/run
