apiVersion: v2
name: normlb
description: An operator that assigns jobs to machines and proves how close to optimal the answer is
type: application
# The first with a Job's backoffLimitPerIndex on by default. The -0 admits versions such as v1.30.2-eks.
kubeVersion: ">=1.29.0-0"
version: 0.0.0-dev
appVersion: v0.0.0-dev
